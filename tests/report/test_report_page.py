"""The page, used in headless Chromium as a reader would."""

import atexit
import shutil
from dataclasses import replace
from functools import cache

import pyomo.environ as pyo
import pytest
from crowded_site import crowded
from report_plans import HOSTILE_IDS, depot, hostile, single, team, uncoordinated
from site_files import PLAN, imported, lines
from small_games import spokes

from patrol_models import Sensor, Status, Vertex, choose_sensors, rounds, solve, write_preview, write_report

BROWSER_FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


@cache
def launched(api, program):
    """One browser serves every file that imports these fixtures."""
    playwright = api.sync_playwright().start()
    atexit.register(playwright.stop)
    return playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    return launched(api, program)


@cache
def tab_of(browser):
    """A new tab costs more than most tests, so they take turns in one."""
    return browser.new_page()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report, and fails the test at any error in the page or any request but the page itself."""
    page, path = tab_of(browser), tmp_path / "plan.html"
    page.set_viewport_size({"width": 1280, "height": 900})
    page.emulate_media(media="screen")
    requests, errors = [], []
    listeners = {
        "request": lambda request: requests.append(request.url),
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: errors.append(message.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_report(game, result, write=write_report, **how):
        write(game, result, path, **how)
        page.goto(path.as_uri())
        return page

    yield open_report
    # A round trip lets the page's last events arrive.
    page.evaluate("0")
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert errors == []
    assert set(requests) == {path.as_uri()}


def text(page, selector):
    return " ".join(" ".join(page.locator(selector).all_inner_texts()).split())


def test_the_first_screen_gives_the_answer_and_the_weak_spots(visit):
    page = visit(depot(crs="EPSG:4326"), single(depot()))
    assert page.locator(".card strong").all_inner_texts() == [
        "gate",
        "75",
        "No: proven best",
        "1 of 4",
    ]
    assert page.locator("#map .target").count() == 4
    assert "vault 300 75% 75 shed 100 25% 75" in text(page, "#panel section:has-text('would strike')")
    assert "mast 20 1 min 30 s 1 min" in text(page, "#panel section:has-text('Out of reach')")


def test_sensors_are_drawn_with_their_zones_and_a_signal_shows_only_its_own(visit):
    corners = [(0, 0), (60, 90), (-60, 90)]
    sensors = [Sensor("<b>mast", ["a", "b"], position=(0, 30), outline=corners), Sensor("beam", ["b"])]
    vertices = [Vertex("hub", 0, 0), Vertex("a", -20, 50), Vertex("b", 20, 50)]
    design = choose_sensors(
        replace(spokes({"a": 1, "b": 1}, deadline=1), vertices=vertices), sensors, 2, "hub", replace=True
    )
    page = visit(design.instance, design.result)
    assert [page.locator(f"#map {kind}").count() for kind in (".zone", ".sensor", ".zone.quiet")] == [2, 2, 0]
    assert "<b>mast" in page.locator("#map .name").all_text_contents()
    assert "sensor, with its zone" in text(page, "#legend")
    page.select_option("#signal", label="<b>mast")
    assert [page.locator(f"#map {kind}").count() for kind in (".zone", ".sensor", ".zone.quiet")] == [2, 1, 1]


def test_the_page_of_rounds_shows_the_walk_and_its_gain(visit):
    game = spokes({"<i>a": 8, "b": 8}, deadline=4)
    page = visit(game, rounds(game, miss_rate=1))
    assert page.locator(".card strong").all_inner_texts() == [
        "A fixed cycle",
        "0",
        "100%",
        "No: proven best",
    ]
    assert page.locator("#map .walk").count() == 2
    assert "<i>a 8 every 4 100% 0" in text(page, "#table")


def test_an_unproven_plan_says_so(visit):
    page = visit(depot(), single(depot(), status=Status.TIME_LIMIT))
    assert "Perhaps, by up to 37.5 Not proven optimal: the run reached its time limit" in text(page, ".cards")
    page = visit(depot(), replace(single(depot()), cross_check={"method": "dp", "loss": 1, "agrees": False}))
    assert "proven best" not in text(page, ".cards")


def test_picking_a_signal_shows_its_routes(visit):
    page = visit(depot(), single(depot()))
    assert page.locator("#map .walk").count() == 0
    page.select_option("#signal", label="inner")
    assert text(page, ".option") == "Option 1 75% 1 target Option 2 25% 2 targets"
    assert text(page, ".timetable tbody") == "1 vault 25 s 30 s 5 s"
    page.click(".option >> nth=1")
    assert text(page, ".timetable tbody") == "1 shed 20 s 30 s 10 s 2 hut 25 s 40 s 15 s"
    assert "vault 300 75%" in text(page, "#panel section:has-text('Not reached')")
    assert [page.locator(f"#map {part}").count() for part in (".chosen", ".stop", ".aside")] == [1, 2, 0]
    page.click("#next")
    assert text(page, ".timetable") == "Stay at gate."
    page.click("#next")
    assert "Where an attacker would strike" in text(page, "#panel")


def test_a_team_follows_one_draw(visit):
    page = visit(depot(), team(depot()), signal="inner")
    assert text(page, ".timetable h3") == "Patroller 1, from gate Patroller 2, from gate"
    assert page.locator("#map .post-name").all_text_contents() == ["Posts 1, 2: gate"]
    assert (page.locator("#map .chosen").count(), page.locator(".options").count()) == (2, 1)


def test_an_uncoordinated_team_draws_apart(visit):
    page = visit(depot(), uncoordinated(depot()), signal="inner")
    assert text(page, ".timetable .link") == "vault shed hut"
    page.click(".options >> nth=1 >> .option >> nth=1")
    assert text(page, ".timetable .link") == "vault vault"
    assert "coordinating saves 25" in text(page, "#notes")


def test_the_table_sorts_and_finds_a_target_on_the_map(visit):
    page = visit(depot(), single(depot()))
    page.click("#table th >> text=Deadline")
    assert text(page, "#table td .link").startswith("mast hut")
    page.fill("#search", "VAU")
    assert text(page, "#table tbody") == "vault 300 30 s 25 s 75% 75"
    page.click("#table td .link")
    assert "Protection 75%, expected loss 75" in text(page, "#tip")


def test_the_map_zooms_and_pans(visit):
    page = visit(depot(), single(depot()))

    def post_after_redraw():
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return page.locator("#map .post").bounding_box()

    before, frame = post_after_redraw(), page.locator("#map").bounding_box()
    page.mouse.move(frame["x"] + 10, frame["y"] + 10)
    page.mouse.down()
    page.mouse.move(frame["x"] + 60, frame["y"] + 10, steps=3)
    page.mouse.up()
    dragged = post_after_redraw()
    assert dragged["x"] == pytest.approx(before["x"] + 50, abs=1)
    page.click("#zoom-out")
    assert post_after_redraw()["y"] < dragged["y"] - 10
    page.click("#zoom-all")
    assert post_after_redraw() == pytest.approx(before, abs=1)


def test_hostile_ids_stay_text(visit):
    page = visit(*hostile())
    assert page.title() == f"Patrol plan: {HOSTILE_IDS[0]}"
    assert page.locator(".card strong").first.inner_text() == HOSTILE_IDS[0]
    assert page.locator("#table td .link").all_inner_texts() == HOSTILE_IDS[1:]
    for name in HOSTILE_IDS:
        page.select_option("#signal", label=name)
        assert page.locator("#panel h2").first.inner_text() == f"Signal: {name}"
    page.locator("#map .target").first.hover()
    assert page.locator("#tip b").inner_text() in HOSTILE_IDS
    assert page.evaluate("[window.hacked, document.images.length, document.scripts.length]") == [None, 0, 2]


def test_the_preview_marks_what_the_import_decided(visit, in_empty_folder):
    network = lines([[0, 0], [90, 0], [90, 40]], [[50, -50], [50, 50]], [[20, 0.3], [20, 50]])
    game, summary = imported(network, "id,x,y,<b>note\n<img src=x>,9,-5,\n", **PLAN)
    page = visit(game, summary, write_preview)
    marks = page.locator("#map .mark title")
    assert marks.all_text_contents() == [
        "crossing joined",
        "gap closed",
        "target snapped: <img src=x>, by 5.0 m",
    ]
    assert "1 crossing joined, 0 kept apart, 1 gap closed" in text(page, "#summary")
    assert "not read: '<b>note'" in text(page, "#summary")
    page.get_by_label("gap closed").uncheck()
    assert marks.count() == 2


def test_the_button_draws_with_the_plans_chances_from_secure_randomness(visit):
    page = visit(depot(), single(depot()), signal=depot().signals[0].id)
    share = page.evaluate(
        """() => {
          Math.random = null;
          let first = 0;
          for (let press = 0; press < 1500; press++) {
            document.getElementById("draw").click();
            first += document.querySelector("#drawn h2").textContent.startsWith("Take option 1 ");
          }
          return first / 1500;
        }"""
    )
    # Five standard deviations.
    assert share == pytest.approx(0.75, abs=0.056)
    assert page.locator("#drawn li").count() == page.locator("#map .stop").count() > 0


def test_on_a_phone_the_button_comes_first_and_names_stay_whole(visit):
    game = spokes({"Administration Building": 3, "Telecommunications": 2})
    page = visit(game, solve(game, "hub"))
    page.set_viewport_size({"width": 390, "height": 700})
    page.select_option("#signal", "0")
    page.click("#draw")
    assert page.locator("#drawn").bounding_box()["y"] < 400
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    heights = [name.bounding_box()["height"] for name in page.get_by_role("button", name="Telecomm").all()]
    assert max(heights) < 25


PHONE = {"width": 390, "height": 700}
# Cells, and their text, that pass the right edge of their box; and boxes that scroll sideways.
SPILLS = """() => [...document.querySelectorAll(".box :is(td, th), #table, #panel section")]
  .filter((cell) => cell.scrollWidth > cell.clientWidth + 1
    || cell.getBoundingClientRect().right > cell.closest(".box").getBoundingClientRect().right)
  .map((cell) => cell.textContent)"""
HIDDEN_TARGETS = """() => {
  const boxes = (kind) => [...document.querySelectorAll(kind)].map((mark) => mark.getBoundingClientRect());
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const names = boxes("#map .post-name");
  return boxes("#map .target").filter((disc) => names.some((name) => meet(name, disc))).length;
}"""


def test_on_a_phone_no_table_runs_off_the_screen(visit):
    game = crowded()
    page = visit(game, solve(game, "6572484794"))
    page.set_viewport_size(PHONE)
    for signal in ("", "0"):
        page.select_option("#signal", signal)
        assert page.evaluate(SPILLS) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert "12,500,000 12 min 35 s" in text(page, "#table")
    assert text(page, "#wait").startswith("Wait at Telecommunications Avenue")


@pytest.mark.parametrize("size", [PHONE, {"width": 1280, "height": 900}], ids=["phone", "desktop"])
def test_the_posts_label_hides_no_target(visit, size):
    game = crowded()
    page = visit(game, solve(game, "6572484794"))
    page.set_viewport_size(size)
    for signal in ("", "0"):
        page.select_option("#signal", signal)
        assert page.locator("#map .post-name").count() == 1
        assert page.evaluate(HIDDEN_TARGETS) == 0


def test_a_plan_under_rules_is_not_called_an_equilibrium(visit):
    def rules(model):
        model.objective.deactivate()
        model.own = pyo.Objective(expr=model.target_loss["a"] + 2 * model.target_loss["b"])

    game = spokes({"a": 3, "b": 2})
    page = visit(game, solve(game, "hub", rules=rules))
    assert "your own objective, 3," in text(page, "#notes")
    assert "clever attacker" not in text(page, "#table")


def test_print_gives_a_sheet_for_each_signal(visit):
    page = visit(depot(), single(depot()))
    page.emulate_media(media="print")
    assert page.locator(".sheet h1").all_inner_texts() == [f"Signal: {s.id}" for s in depot().signals]
    assert page.locator(".sheet").first.locator("td:first-child").all_inner_texts() == [
        "000 to 749",
        "750 to 999",
    ]
    assert not page.locator("#draw").is_visible()


def test_the_page_compares_and_shows_the_cost_of_a_spread(visit):
    game = spokes({"a": 3, "b": 1}, deadline=104, time=100)
    page = visit(game, solve(game, "hub"))
    assert "This plan 0.75 The best fixed routes 1 33.3% more Nearest first 1" in text(page, "#comparison")
    # Target a is in time with the chance Φ(4 / √(10² + 10.4²)) = 0.6092, at three alarms in four.
    assert "planned for 0%: 0.75 at 10%: 1.629" in text(page, "#spread")
    assert "travel may take 4% longer" in text(page, "#spread")
    assert "would raise the loss to 1.629" in text(page, "#notes")
