"""Each surface is played in Chromium, and the engine is asked what came of it."""

import re

import pytest

from tests.support import signals

SECONDS = len(signals.drum_audio()) / signals.RATE
BEATS = 24


def share_in(pane, x, left, right):
    """Of what lies between its margins."""
    width = pane.bounding_box()["width"]
    return (x * width - left) / (width - left - right)


@pytest.mark.parametrize("mode", ["montage", "grain", "walk"])
def test_the_ring_seeks_and_shows_what_the_threshold_leaves(player, mode):
    ring = player.mode(mode, "graph", threshold=1.0)
    player.page.get_by_text("leaves 100% of the links").wait_for()
    full = player.picture(ring)
    player.osc.send("threshold", 0.02)
    player.until(lambda: player.picture(ring) != full)
    player.osc.send("threshold", "auto")
    if mode != "grain":  # where a seek only chooses the cluster
        with player.overhearing() as engine:

            def lands_opposite():  # the page may still be moving under the first click
                player.page.mouse.click(*player.point(ring, 0.5, 0.9))
                player.osc.let_play(0.1)
                return any(abs(landed - SECONDS / 2) < 0.05 for _, landed in engine.arrived("jump"))

            player.until(lands_opposite)


def test_dragging_the_query_moves_the_loop_and_shows_its_points(player):
    loops = player.mode("loop", "loops")
    with player.overhearing() as engine:
        player.drag(loops, (0.5, 0.5), (0.7, 0.7))
        middle = share_in(loops, 0.7, 28, 28) * SECONDS
        player.hears(engine, "loop", lambda a, b: abs((a + b) / 2 - middle) < 0.6 and b - a < 4)
    hint = player.page.locator("#surface .hint")

    def shown_middle():
        return sum(map(float, re.findall(r"0:(\d+\.\d+)", hint.inner_text()))) / 2

    player.until(lambda: abs(shown_middle() - middle) < 0.6)


@pytest.mark.parametrize("mode", ["oracle", "infinite"])
def test_the_bar_confines_the_arcs_and_the_viewpoints_redraw_them(player, mode):
    arcs = player.mode(mode, "arcs", **{"viewpoint/dynamics": "auto"})
    player.drag(arcs, (0.5, 0.2), (0.8, 0.2))
    player.comes_to("start", 0.5, within=0.01)
    player.comes_to("end", share_in(arcs, 0.8, 26, 26), within=0.01)
    with player.overhearing() as engine:
        player.hears(engine, "unit", lambda unit: BEATS * 0.5 <= unit <= BEATS * 0.85, times=2)
    player.page.get_by_label("viewpoint/dynamics value").fill("64")
    player.page.keyboard.press("Enter")
    player.comes_to("viewpoint/dynamics", 64)
    player.page.get_by_text(f"Symbols: {BEATS}.").wait_for()
    player.osc.send("viewpoint/dynamics", "auto")


def test_space_is_played_by_hovering_clicking_and_colour(player):
    axes = {"x_axis": "time", "y_axis": "time"}
    space = player.mode("space", "space", playing="continuous", radius=0, density=30, **axes)
    with player.overhearing() as engine:
        player.page.mouse.move(*player.point(space, 0.99, 0.01))
        player.hears(engine, "unit", lambda unit: unit == BEATS - 1, times=3)
        player.button("trigger").click()
        player.page.get_by_text("Click a unit to play it").wait_for()
        player.page.touchscreen.tap(*player.point(space, 0.01, 0.99))
        player.hears(engine, "unit", lambda unit: unit == 0)
    player.button("colour").click()
    player.page.get_by_text("Pick a colour").wait_for()
    player.page.mouse.click(*player.point(space, 1 - 62 / space.bounding_box()["width"], 0.01))
    for name, value in (("red", 1), ("green", 0), ("blue", 0)):
        player.comes_to(name, value, within=0.05)


def test_an_arm_of_the_star_is_turned_and_weighted(player):
    space = player.mode("space", "space", playing="trigger", plane="star")
    player.page.get_by_text("Drag an arm").wait_for()
    box = space.bounding_box()
    width, height = box["width"], box["height"]
    x, y, reach = width / 2 + 7, height / 2 - 8, min(width - 66, height - 60) * 0.42
    player.drag(space, ((x + reach) / width, y / height), (x / width, (y - reach * 0.575) / height))
    player.comes_to("star_angles", 90, 72, 144, 216, 288, within=2)
    player.comes_to("star_weights", 50, 100, 100, 100, 100, within=2)


def test_the_square_is_played_by_touch(player):
    square = player.mode("soundscape", "square")
    player.page.touchscreen.tap(*player.point(square, 0.98, 0.02))
    player.comes_to("x", 1)
    player.comes_to("y", 1)


def test_the_square_is_played_by_keyboard(player):
    square = player.mode("meter", "square")
    square.press("Enter")
    player.comes_to("x", 0.5, within=0.01)
    for _ in range(3):
        square.press("Shift+ArrowDown")
    player.comes_to("y", 0.41, within=0.03)


def test_a_polygon_is_turned_and_given_hits(player):
    polygons = player.mode("euclid", "polygons")
    width = polygons.bounding_box()["width"]
    centre = 0.5 + 66 / width
    player.drag(polygons, (centre, 0.02), (0.99, 0.5))
    player.comes_to("layer1/offset", 2)
    player.page.mouse.click(*player.point(polygons, 112 / width, 0.5))
    player.comes_to("layer5/hits", 1)


def test_the_activations_scroll(player):
    activations = player.mode("mosaic", "activations", target="drums.wav")
    seen = set()
    player.until(lambda: seen.add(player.picture(activations, layer=1)) or len(seen) > 2)


def test_a_click_on_the_waveform_plays_that_unit(player):
    player.mode("space", "space", playing="trigger")
    waveform = player.pane("waveform")
    with player.overhearing() as engine:
        player.page.mouse.click(*player.point(waveform, 0.3, 0.5))
        assert engine.expect("unit") == [int(share_in(waveform, 0.3, 18, 52) * BEATS)]


def selection(player):
    return player.until(lambda: (units := player.osc.get("in_units")) != ["all"] and units)


def test_the_matrix_selects_what_is_then_played(player):
    player.mode("space", "space", playing="continuous", plane="axes", radius=1, density=50)
    player.button("Similarity").click()
    player.page.get_by_label("compare by").select_option("clusters")
    player.drag(player.pane("similarity"), (0.6, 0.4), (0.99, 0.01))
    units = selection(player)
    assert units == list(range(units[0], BEATS)) and units[0] >= BEATS / 2
    with player.overhearing() as engine:
        player.hears(engine, "unit", lambda unit: unit in units, times=20)
    player.button("All").click()
    player.comes_to("in_units", "all")


def test_an_arc_selects_both_of_its_passages(player):
    player.button("Repeats").click()
    repeats = player.pane("repeats")

    def is_selected():
        """The arcs may come after the pane is first drawn."""
        repeats.click(position={"x": 22, "y": repeats.bounding_box()["height"] - 38})
        return player.osc.get("in_units") != ["all"]

    player.until(is_selected)
    assert {0, 4} <= set(units := selection(player)) and len(units) % 2 == 0
    player.button("All").click()
    player.comes_to("in_units", "all")


def test_parallel_coordinates_select_by_rank(player):
    player.button("Descriptors").click()
    parallel = player.pane("descriptors")
    box = parallel.bounding_box()
    centroid = (30 + (box["height"] - 44) / 6) / box["height"]
    a_quarter = (86 + (box["width"] - 104) * 0.24) / box["width"]
    player.drag(parallel, (0.01, centroid), (a_quarter, centroid))
    assert selection(player) == list(range(0, BEATS, 4))  # the lowest drum
    player.button("All").click()
    player.button("cluster 0").click()
    player.comes_to("in_clusters", 0)
    player.button("All").click()


def test_the_keyboard_holds_a_note_until_the_pointer_is_lifted(player):
    keyboard = player.mode("keys", "keyboard")
    player.until(lambda: player.osc.status()["voices"] == 0)
    player.page.mouse.move(*player.point(keyboard, 0.5, 0.55))
    player.page.mouse.down()
    player.until(lambda: player.osc.status()["voices"] == 1)
    player.page.mouse.move(0, 0)
    player.page.mouse.up()
    player.until(lambda: player.osc.status()["voices"] == 0)
