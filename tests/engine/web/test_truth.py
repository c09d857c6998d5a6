"""The page shows what the engine does, and a slip of the hand changes nothing."""

import re

import pytest

import wormway
from tests.engine.web.player import Player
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


def test_a_tempo_is_tapped_or_doubled(fresh):
    player, _ = fresh
    player.button("Edit").click()
    player.button("Double").click()
    player.page.locator("#editor").get_by_text(re.compile(r"(240\.0|239\.9) bpm")).wait_for()
    player.button("Tap tempo").evaluate("""(button) => {
        const now = performance.now;
        for (const tap of [0, 1, 2, 3]) {
            performance.now = () => 750 * tap;
            button.click();
        }
        performance.now = now;
    }""")
    player.page.locator("#editor").get_by_text("80.0 bpm").wait_for()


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
