"""The page shows what the engine does, and a slip of the hand changes nothing."""

import re

import numpy as np
import pytest

import wormway
from tests.engine.web.player import OVERHEAR, Player
from tests.support import signals
from tests.support.processes import playing, write


@pytest.fixture
def fresh(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drums = write(tmp_path / "drums.wav", signals.drum_audio())
    silence = write(tmp_path / "silence.wav", 0 * signals.drum_audio())
    with (
        browser.new_context(reduced_motion="reduce") as context,
        wormway.play(drums, device="null", web_port=0, input=silence) as engine,
    ):
        player = Player(context.new_page(), engine.url, None, tmp_path)
        player.pane("waveform")
        yield player, engine
        assert not player.complaints


def test_the_count_and_all_cover_the_range_and_an_empty_choice_is_refused(player):
    player.mode("oracle", "arcs", start=0.01, end=0.26)
    player.page.get_by_text("6 of 24").wait_for()
    player.button("Similarity").click()
    player.drag(player.pane("similarity"), (0.66, 0.2), (0.72, 0.1))
    player.page.get_by_text("That would leave nothing to play within the range").wait_for()
    assert player.osc.get("in_units") == ["all"]
    player.button("All").click()
    player.page.get_by_text("all 24 units").wait_for()
    player.comes_to("end", 1)


def test_a_click_that_slips_is_a_seek_and_moves_a_paused_head(player):
    player.mode("oracle", "arcs")
    player.osc.send("play", 0), player.osc.send("seek", 0)
    player.button("Stage").click()
    player.page.get_by_text("oracle · 0:00 of").wait_for()
    player.button("Desk").click()
    waveform = player.pane("waveform")
    player.drag(waveform, (0.72, 0.5), (0.72 + 7 / waveform.bounding_box()["width"], 0.5))
    player.button("Stage").click()
    player.page.get_by_text(re.compile("oracle · 0:0[89] of")).wait_for()
    player.button("Desk").click()
    assert player.osc.get("start") + player.osc.get("end") == [0, 1]


def test_shortcuts_work_after_typing_and_after_a_menu(player):
    player.button("Player").click()
    field = player.page.get_by_label("pan value")
    field.fill("0")
    field.press("Enter")
    player.page.keyboard.press("Space")
    player.comes_to("play", 0)
    player.page.locator("summary", has_text="Presets").click()
    player.page.keyboard.press("Escape")
    player.page.keyboard.press("Space")
    player.comes_to("play", 1)
    player.button("Mode").click()


def test_saving_over_a_preset_asks_and_a_double_click_records_once(fresh):
    player, engine = fresh
    engine.send("preset/save", "a"), engine.send("preset/save", "b")
    player.page.locator("summary", has_text="Presets").click()
    name = player.page.get_by_label("preset name")
    player.until(lambda: name.input_value() == "b" and player.button("a").count())
    saved = (player.folder / "a.toml").read_text()
    engine.set("pan", 0.5)
    name.fill("a")
    player.button("Save").click()
    player.button("Replace").wait_for()
    assert (player.folder / "a.toml").read_text() == saved
    player.button("Replace").click()
    player.until(lambda: (player.folder / "a.toml").read_text() != saved)
    player.button("Record").dblclick()
    player.page.get_by_role("button", name="Record", pressed=True).wait_for()
    assert not player.page.locator("#notices .error").count()


def test_a_silent_input_is_named_and_the_metre_is_set_where_it_shows(fresh):
    player, engine = fresh
    player.page.locator(".actions").get_by_role("button", name="Capture").click()
    player.page.get_by_text("The input is silent").wait_for()
    player.button("Stage").click()
    metre = player.page.locator("#stage").get_by_role("combobox", name="metre")
    player.until(lambda: "auto (4/4)" in metre.inner_text())
    metre.select_option("7/8")
    player.until(lambda: engine.get("clock/meter") == "7/8")
    player.until(lambda: player.page.locator("#stage .beats > :visible").count() == 7)


def test_seven_players_fit_and_plus_takes_a_free_one(fresh):
    player, engine = fresh
    for number in range(2, 8):
        engine.set(f"{number}/play", 1)
    player.button("player 7").wait_for()
    plus = player.button("add a player").bounding_box()
    assert player.page.evaluate(
        "([x, y]) => document.elementFromPoint(x, y).ariaLabel",
        [plus["x"] + plus["width"] - 4, plus["y"] + plus["height"] / 2],
    ) == ("add a player")
    engine.send("unload")
    player.until(lambda: player.page.get_by_text("No source", exact=True).count())
    player.button("add a player").click()
    player.page.get_by_text("Load or drop a file for player 8").wait_for()
    player.button("player 8").wait_for()


def test_a_restart_under_an_open_page_prints_no_traceback(browser, tmp_path, capfd):
    source = write(tmp_path / "drums.wav", signals.drum_audio())
    with browser.new_context() as context:
        with playing(source, "--device", "null", "--web-port", 0) as (_, _, said):
            url = re.search(r"http://\S+:(\d+)\S*", said)
            player = Player(context.new_page(), url[0], None, None)
            player.pane("graph")
            player.button("Listen").click()
        player.page.get_by_text("Looking for the engine").wait_for()
        with wormway.play(signals.noise(), device="null", web_port=int(url[1])):
            player.page.locator(".source", has_text="no beat").wait_for()
            player.pane("graph")
    assert "Traceback" not in capfd.readouterr().err


def test_a_loops_end_is_dragged_by_its_handle_and_a_paused_loop_is_not_left_lit(player):
    loops = player.mode("loop", "loops", start=0.2, end=0.4)
    hint, box = player.page.locator("#surface .hint"), loops.bounding_box()
    player.until(lambda: "Looping from" in hint.inner_text())
    player.osc.send("play", 0)
    player.page.get_by_role("button", name="play 1", pressed=False).wait_for()
    handle, goal = (
        ((28 + share * (box["width"] - 56)) / box["width"], 1 - 36 / box["height"])
        for share in (0.4, 0.7)
    )
    player.drag(loops, handle, goal)
    player.comes_to("end", 0.7, within=0.01)
    player.comes_to("start", 0.2)
    player.until(lambda: "Looping from" not in hint.inner_text())


def test_a_brush_that_leaves_nothing_and_a_missed_arc_keep_the_selection(player):
    player.mode("oracle", "arcs")
    player.button("Descriptors").click()
    parallel = player.pane("descriptors")
    player.drag(parallel, (0.5, 0.01), (0.99, 0.01))  # the louder
    chosen = player.until(lambda: (units := player.osc.get("in_units")) != ["all"] and units)
    player.drag(parallel, (0.6, 0.99), (0.6, 0.8))  # of no width, on another axis
    player.page.get_by_text("That would leave nothing to play").last.wait_for()
    player.button("Repeats").click()
    player.page.mouse.click(*player.point(player.pane("repeats"), 0.01, 0.01))
    player.button("play 1").click()  # whatever the click sent has come before this
    player.comes_to("play", 0)
    assert player.osc.get("in_units") == chosen


def test_a_layers_dot_and_number_change_no_hits(player):
    polygons = player.mode("euclid", "polygons", **{"layer5/hits": 3})
    for x in (24, 84, 112):  # the last is its plus
        player.page.mouse.click(*player.point(polygons, x / polygons.bounding_box()["width"], 0.5))
    player.button("play 1").click()
    player.comes_to("play", 0)
    assert player.osc.get("layer5/hits") == [4]
    player.osc.send("layer5/hits", 0)


def test_a_paused_dot_sounds_in_the_browser(player):
    space = player.mode("space", "space", playing="trigger", x_axis="time", y_axis="time", play=0)
    player.page.get_by_role("button", name="play 1", pressed=False).wait_for()
    player.page.evaluate(OVERHEAR)
    player.page.mouse.click(*player.point(space, 0.5, 0.5))
    assert player.until(lambda: player.page.evaluate("played[0]"))["peak"] > 0.01


def test_a_load_is_cancelled_and_the_old_source_plays_on(fresh):
    player, engine = fresh
    long = write(player.folder / "long.wav", np.tile(signals.band_noise(200, 900, 6), (50, 1)))
    player.page.locator("input[type=file]").set_input_files(long)
    player.button("Cancel loading").click()
    player.page.locator("#notices").get_by_text("long.wav was cancelled").wait_for()
    assert "/" not in player.page.locator("#notices").inner_text()
    assert player.page.locator(".source b").inner_text() == "drums.wav" and engine.get("play")


def test_a_range_from_another_mode_gives_way_to_the_selection(player):
    player.mode("oracle", "arcs", in_units=20)
    player.mode("loop", "loops", in_units=20, end=0.3)
    player.page.get_by_text("0 of 24").wait_for()
    player.button("oracle").click()
    player.page.get_by_text("so it has been cleared").wait_for()
    player.comes_to("end", 1)
    player.osc.send("in_units", "all")


def test_a_refused_or_abandoned_value_is_no_step_to_undo(player):
    player.button("Player").click()
    field = player.page.get_by_label("pan value")
    for text, key in (("0.25", "Enter"), ("far", "Enter"), ("-1", "Escape")):
        field.click(), field.fill(text), field.press(key)
        player.until(lambda: field.input_value() == "0.25")
        player.page.wait_for_timeout(600)  # or they would be one gesture
    player.comes_to("pan", 0.25)
    player.button("Undo").click()
    player.comes_to("pan", 0)
    player.button("Mode").click()


def test_pads_show_what_waits_and_what_was_undone_and_a_paused_player_finishes(fresh):
    player, engine = fresh
    for name, pan in (("a", -0.5), ("mix.v2", 0.5)):
        engine.set("pan", pan), engine.send("preset/save", name)
    player.button("Stage").click()
    pads = player.page.locator("#stage .presets")
    pads.get_by_text("a", exact=True).click()
    pads.locator("[aria-pressed=true]:text-is('a')").wait_for()
    player.button("Undo").click()
    pads.locator("[aria-pressed=true]:text-is('mix.v2')").wait_for()
    player.until(lambda: engine.get("pan") == 0.5)
    engine.send("next/64bars/preset/recall", "a")
    pads.locator(".waiting:text-is('a')").wait_for()
    player.button("play 1").first.click()
    player.until(lambda: not engine.get("play"))
    player.button("Ending").click()
    player.page.get_by_role("button", name="Ending", pressed=True).wait_for()


def test_each_player_keeps_its_work_and_a_swipe_moves_no_bar(fresh):
    player, _ = fresh
    player.button("Edit").click()
    player.button("Make loop").click()
    (link := player.page.get_by_text("Download drums-loop.wav")).wait_for()
    player.drag(player.pane("bars"), (0.5, 0.7), (0.52, 0.1))
    player.page.keyboard.press("2")
    link.wait_for(state="detached")
    player.page.keyboard.press("1")
    link.wait_for()
    stale = player.page.locator(".stale:visible")
    assert not stale.count() and "spent" in player.button("Undo").get_attribute("class")
    player.button("Halve").click()
    stale.wait_for()
    player.page.locator("[aria-label=Undo]:not(.spent)").wait_for()
    (player.folder / "other").mkdir()
    namesake = write(player.folder / "other" / "drums.wav", signals.drum_audio() / 2)
    player.page.locator("input[type=file]").set_input_files(namesake)
    link.wait_for(state="detached")
    player.page.locator("[aria-label=Undo].spent").wait_for()


@pytest.mark.filterwarnings("ignore:.*bad.wav")
def test_a_file_that_is_left_out_of_a_drop_is_named(fresh):
    player, _ = fresh
    (bad := player.folder / "bad.wav").write_text("no sound")
    player.page.locator("input[type=file]").set_input_files([player.folder / "drums.wav", bad])
    notice = player.page.locator("#notices p", has_text="bad.wav")
    assert "dropped" not in notice.inner_text()
