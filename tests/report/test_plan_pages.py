"""Floor plans in Chromium: from clicks to a solved game, and routes over the plan."""

import shlex
from pathlib import Path

import pytest
from plan_sites import PICTURE_SIZE, two_floors
from site_files import run
from test_report_page import browser, text, visit  # noqa: F401

from patrol_models import load, solve

Image = pytest.importorskip("PIL.Image")
NAMES = ['=1+1, "Café"', '="007"', "# 3; é"]


def test_a_planner_clicks_a_plan_into_a_game(browser, in_empty_folder):  # noqa: F811
    picture = Image.new("L", (200, 100), 0)
    for room in ((4, 4, 98, 96), (102, 4, 196, 96)):
        picture.paste(255, room)
    picture.save("my plan.png")
    assert run("import", "my plan.png", "--floor", "1=my plan.png", "--preview", "p.html").exit_code == 0
    assert sorted(path.name for path in Path().iterdir()) == ["my plan.png", "p.html"]
    page, errors = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("pageerror", errors.append)
    page.goto(Path("p.html").resolve().as_uri())
    box = page.locator("#map .backdrop").first.bounding_box()

    def spot(x, y):
        return box["x"] + box["width"] * x / 200, box["y"] + box["height"] * y / 100

    def click(tool, *points):
        page.locator("#tools button", has_text=tool).dispatch_event("click")
        for point in points:
            page.mouse.click(*spot(*point))

    def is_warned_on_leaving():
        return not page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")

    assert not is_warned_on_leaving()
    click("Scale", (10, 50), (190, 50))
    page.keyboard.insert_text("18")
    for name, point in zip(NAMES, [(20, 20), (180, 50), (60, 80)], strict=True):
        click("Target", point)
        page.keyboard.insert_text(name)
    page.get_by_label("value").fill("2,5")
    page.mouse.move(*spot(180, 50))
    page.mouse.down()
    page.mouse.move(*spot(180, 20))
    page.mouse.up()
    click("Target", (150, 80))
    page.locator("#delete").dispatch_event("click")
    click("Open door", (92, 20), (108, 20))
    click("Stairs", (20, 60))
    page.select_option("#floor", "1")
    page.mouse.click(*spot(20, 60))
    click("Post", (50, 60))
    assert text(page, "#problems") == "" and is_warned_on_leaving()
    for kind in ("targets", "posts", "doors", "stairs"):
        with page.expect_download() as download:
            page.locator(f"#save-{kind}").dispatch_event("click")
        download.value.save_as(download.value.suggested_filename)
    page.click("#copy")
    assert not is_warned_on_leaving()

    done = run(*shlex.split(text(page, "#command"))[1:])
    assert done.exit_code == 0, done.output
    game = load("my plan.json")
    assert [(target.id, target.value) for target in game.targets] == list(
        zip(NAMES, [1, 1, 2.5], strict=True)
    )
    places = {v.id: (v.x, v.y) for v in game.vertices}
    assert places[NAMES[1]] == pytest.approx((180, 20), abs=0.5)
    assert game.backdrops[0].metres == pytest.approx(0.1, rel=0.01)
    plan = solve(game)
    assert (plan.status, plan.posts) == ("optimal", ("post 1",))
    assert not any(
        line.startswith("=") for line in Path("targets.csv").read_text().replace('"', "").split("\n")
    )

    # Without the door, the page starts from the tables and marks the target that is shut in.
    words = shlex.split(text(page, "#command").replace("--doors doors.csv", ""))[1:]
    run(*words)
    page.reload()
    assert text(page, "#problems") == f"{NAMES[1]} (shut in)"
    assert page.locator("#map .warned").count() == 1
    assert page.evaluate("csvText(tables[0])") == Path("targets.csv").read_bytes().decode("utf-8-sig")
    page.close()
    assert errors == []


def test_the_page_draws_a_route_on_each_floor_the_right_way_up(visit):  # noqa: F811
    game = two_floors()
    page = visit(game, solve(game, start="desk"), signal="alarm")

    def on_picture(selector):
        picture = page.locator("#map .backdrop:visible").bounding_box()
        box = page.locator(selector).bounding_box()
        sides = zip("xy", ("width", "height"), PICTURE_SIZE, strict=True)
        return [
            (box[axis] + box[side] / 2 - picture[axis]) / picture[side] * size for axis, side, size in sides
        ]

    assert on_picture("#map .floor-change") == pytest.approx([90, 40], abs=1)
    assert "to floor 1" in page.locator("#map .name").all_text_contents()
    assert page.locator("#map .target, #map .zone").count() == 0
    assert page.get_attribute("#map .links", "d") == ""
    page.click("#map .floor-change")
    assert page.input_value("#floor") == "1"
    assert on_picture("#map .target") == pytest.approx([20, 10], abs=1)
    assert page.locator("#map .zone").count() == 1
