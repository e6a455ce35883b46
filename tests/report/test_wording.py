"""Times, values and posts as people write them."""

import re

import pytest
from crowded_site import POST, crowded
from hypothesis import given
from hypothesis import strategies as st

import patrol_models as pm
from patrol_models.report.wording import number, post_text, time_text


@pytest.mark.parametrize(
    ("time", "unit", "text"),
    [
        *[(0, "min", "0 s"), (2.55, "s", "2.5 s"), (59.99, "s", "59 s"), (125, "s", "2 min 5 s")],
        *[(70, "min", "1 h 10 min"), (1 / 3, "h", "20 min"), (0.1 + 0.7, "", "0.8")],
        *[(38.7631, "turns", "38.76 turns"), (12345.6, "", "12,345")],
    ],
)
def test_times(time, unit, text):
    assert time_text(time, unit) == text


def read(text):
    terms = re.findall(r"([\d.]+) ?(\w*)", text.replace(",", ""))
    return sum(float(count) * {"h": 3600, "min": 60}.get(unit, 1) for count, unit in terms)


@given(st.floats(0.01, 1e5), st.floats(1e-7, 0.5), st.sampled_from(["s", "min", ""]))
def test_rounding_keeps_an_arrival_on_its_side_of_the_deadline(deadline, share, unit):
    early, late = time_text(deadline * (1 - share), unit), time_text(deadline * (1 + share), unit, late=True)
    assert read(early) <= read(time_text(deadline, unit)) < read(late)


def test_values():
    values = (0.125, 100 / 3, 999.99, 1500, 12345.67, -2500.2)
    assert list(map(number, values)) == ["0.125", "33.33", "1,000", "1,500", "12,346", "-2,500"]


@pytest.mark.parametrize(
    ("post", "place", "text"),
    [
        ("17", "on High St, by Bank, 48.00000°N 11.00000°W", "High St, by Bank (17)"),
        ("17", "near High St, x -1.5, y 2e+08", "High St area (17)"),
        ("17", "48.00000°N 11.00000°E", "17"),
        ("Bank", "on High St", "Bank, on High St"),
        ("g2", "North gate, floor 1", "North gate, floor 1 (g2)"),
    ],
)
def test_a_made_up_id_comes_last(post, place, text):
    assert post_text(post, place) == text


def test_the_posts_label_hides_no_target_of_a_figure():
    pytest.importorskip("matplotlib")
    from patrol_models.report.figure import _Painter

    game = crowded()
    figure = _Painter(game, pm.solve(game, POST), None).figure()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    (label,) = (note for note in axes.texts if note.get_text() == "Telecommunications Avenue")
    box, discs = label.get_bbox_patch().get_window_extent(), axes.collections[1]
    radii = discs.get_sizes() ** 0.5 / 2 * figure.dpi / 72
    assert len(radii) == len(game.targets)
    for centre, radius in zip(axes.transData.transform(discs.get_offsets()), radii, strict=True):
        assert not box.padded(radius).contains(*centre)
