"""The page's controls, players, files and sound, in Chromium."""

from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import soundfile

import wormway
from tests.engine.web.player import OVERHEAR, Player
from tests.support import signals
from tests.support.libraries import write_kit
from tests.support.paths import ROOT
from tests.support.processes import write
from wormway.namespace.table import ENGINE_PARAMETERS
from wormway.spec.common import OF_EVERY_PLAYER

DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_a_capture_is_drawn_as_it_grows(player):
    """It comes first, since the input ends after five minutes."""
    player.pane("waveform").press("3")
    capture = player.page.locator(".actions").get_by_role("button", name="Capture")
    player.page.get_by_text("No source", exact=True).wait_for()
    capture.click()
    seen = set()
    player.until(lambda: seen.add(player.picture(player.pane("waveform"))) or len(seen) > 2)
    capture.click()
    player.comes_to("3/capture", 0)
    player.button("play 3").click()


def test_the_whole_table_has_controls_that_show_their_addresses(player):
    shown = set()
    for tab, last in {
        "Capture": "capture/window",
        "Effects": "bus1/reverb/decay",
        **{f"bus{n}": f"bus{n}/reverb/decay" for n in (2, 3, 4)},
        "Engine": "clock/swing",
        "Player": "transpose",
    }.items():
        player.page.locator("#inspector").get_by_role("button", name=tab, exact=True).click()
        player.page.get_by_label(f"{last} value").wait_for()
        shown |= set(player.page.locator(".address").all_inner_texts())
    names = [*ENGINE_PARAMETERS, *(each.name for each in OF_EVERY_PLAYER), "seek", "panic"]
    assert shown >= {f"/wormway/{name}" for name in names}


def test_controls_and_osc_stay_in_step(player):
    player.button("Player").click()
    field = player.page.get_by_label("transpose value")
    player.osc.send("transpose", 7)
    player.until(lambda: field.input_value() == "7")
    with player.overhearing() as other:
        player.page.get_by_role("slider", name="transpose").press("Home")
        assert other.expect("transpose") == [-24]
    field.fill("99")
    field.press("Enter")
    player.page.locator("#notices .error", has_text="transpose").wait_for()
    player.until(lambda: field.input_value() == "-24")
    player.osc.send("transpose", 0)
    player.button("Mode").click()


def test_a_jump_is_banned_and_a_finish_keeps_the_modes_surface(player):
    with player.overhearing() as other:
        player.mode("oracle", "arcs", continuation=0, end=0.4)  # far from the ending
        player.hears(other, "jump", lambda *_: True, times=2)
    player.button("Ban").click()
    player.page.get_by_text("Banned the jump from 0:").wait_for()
    assert len(player.osc.get("banned")) == 2
    player.osc.send("banned", "none")
    player.page.locator(".address", has_text="continuation").dblclick()
    player.button("Finish").click()
    pressed = player.page.get_by_role("button", name="Finish", exact=True, pressed=True)
    pressed.wait_for()
    assert player.page.locator("#surface h2").text_content() == "arcs"
    assert not player.page.locator("#modes .waiting").count()
    pressed.click()
    pressed.wait_for(state="detached")
    player.comes_to("play", 1)


def test_a_preset_is_saved_and_recalled(player):
    player.osc.send("pan", 0.5)
    player.comes_to("pan", 0.5)
    player.page.locator("summary", has_text="Presets").click()
    player.page.get_by_label("preset name").fill("to the right")
    player.button("Save").click()
    player.button("to the right").wait_for()
    player.osc.send("pan", 0)
    player.comes_to("pan", 0)
    player.button("to the right").click()
    player.comes_to("pan", 0.5)
    player.page.keyboard.press("Escape")


def test_the_output_is_heard_in_the_browser_metered_and_recorded(player):
    player.mode("montage", "graph")
    player.page.evaluate(OVERHEAR)
    player.button("Record").click()
    player.button("Listen").click()
    player.until(
        lambda: player.page.evaluate("played.filter((each) => each.peak > 0.1).length > 1")
    )
    level = player.page.locator(".master .level").last
    player.until(lambda: "100%" not in level.get_attribute("style"))
    player.button("Listen").click()
    player.page.locator(".armed[aria-pressed=true]").click()
    player.page.locator("#notices").get_by_text("Recorded ").wait_for()
    played = player.page.evaluate("played")
    gaps = np.diff([each["when"] for each in played]) - [each["seconds"] for each in played[:-1]]
    assert gaps.min() > -1e-6 and abs(np.median(gaps)) < 1e-6
    (recording,) = player.folder.glob("wormway-*.wav")
    assert soundfile.read(recording)[0].max() > 0.1


def test_a_paused_players_unit_is_heard_in_the_browser(player):
    player.page.evaluate(OVERHEAR)
    waveform = player.pane("waveform")
    waveform.press("Space")
    player.comes_to("play", 0)
    player.page.mouse.click(*player.point(waveform, 0.4, 0.5))
    played = player.until(lambda: player.page.evaluate("played[0]"))
    assert abs(played["seconds"] - 60 / signals.BPM) < 0.02 and played["peak"] > 0.1
    player.button("play 1").click()
    player.comes_to("play", 1)


def test_a_file_dropped_on_a_second_player_loads_and_its_name_stays_text(player, tmp_path):
    name = "<img src=x onerror=alert(1)> & 太鼓.wav"
    data = write(tmp_path / "short.wav", signals.band_noise(200, 900, 1, channels=1)[::5], 8820)
    player.button("add a player").click()
    player.comes_to("2/play", 1)
    with player.overhearing() as other:
        player.page.evaluate(DROP, [name, list(data.read_bytes())])
        player.page.get_by_role("progressbar").wait_for()
        (path,) = other.expect("2/load")
    assert Path(path).read_bytes() == data.read_bytes()
    player.until(lambda: player.page.locator(".source b").inner_text() == name)
    assert player.page.locator("img").count() == 1  # the logo
    assert "/wormway/2/threshold" in player.page.locator(".address").all_inner_texts()
    player.osc.send("2/in_units", 0, 1), player.osc.send("2/threshold", 0.25)
    slider = player.page.get_by_role("slider", name="threshold")
    player.until(lambda: "0.25" in (slider.get_attribute("aria-valuetext") or ""))
    player.page.evaluate(DROP, ["notes.wav", list(b"not a sound")])
    player.page.locator("#notices .error", has_text="notes.wav").wait_for()
    player.comes_to("2/in_units", 0, 1)
    player.button("play 2").click()


def test_it_finds_a_new_engine_and_gives_a_users_mode_a_surface(browser):
    with browser.new_context() as context:
        with wormway.play(signals.noise(), device="null", web_port=0) as first:
            player = Player(context.new_page(), first.url, None, None)
            player.pane("graph")
        player.page.get_by_text("Looking for the engine").wait_for()
        drift, port = ROOT / "docs/examples/drift.py", urlsplit(first.url).port
        options = {"device": "null", "web_port": port, "mode_files": drift, "mode": "drift"}
        with wormway.play(signals.drums(), **options) as second:
            player.page.get_by_role("slider", name="onward").press("End")
            player.complaints.clear()  # the browser logs each refused connection
            player.until(lambda: second.get("onward") == 1)
            player.pane("graph")
            assert not player.complaints


def test_several_files_or_a_folder_load_as_one_source_whose_sounds_have_names(
    browser, tmp_path, monkeypatch
):
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path / "cache"))
    kit = write_kit(tmp_path / "my kit", 2)
    (kit / "read me.txt").write_text("no sound")
    (kit / "kicks/._kick 1.wav").write_text("a Mac's own")
    settings = {"mode": "space", "playing": "trigger", "plane": "map"}
    with (
        browser.new_context() as context,
        wormway.play(signals.noise(), device="null", web_port=0, **settings) as engine,
    ):
        player = Player(page := context.new_page(), engine.url, None, None)
        player.pane("space")
        devtools = context.new_cdp_session(page)

        def drop(*paths):
            data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
            for kind in ("dragEnter", "dragOver", "drop"):
                devtools.send(
                    "Input.dispatchDragEvent", {"type": kind, "x": 300, "y": 300, "data": data}
                )

        drop(kit / "read me.txt", *sorted(kit.glob("hats/*")), kit / "snares")
        page.locator(".source", has_text="hat 1.wav + 3").wait_for()
        page.get_by_text("all 4 units").wait_for()
        drop(kit)
        page.locator(".source", has_text="my kit").wait_for()
        page.get_by_text("all 8 units").wait_for()
        engine.trigger("snare 2")
        page.locator(".file", has_text="snares/snare 2.wav").wait_for()
        engine.set("in_files", "kick 1")
        page.get_by_text("1 of 8").wait_for()
        pane = player.pane("space")

        def is_named():
            for step in range(40):
                page.mouse.move(pane.bounding_box()["x"] + 44, player.point(pane, 0, step / 40)[1])
                page.evaluate("() => new Promise(requestAnimationFrame)")
                if pane.get_attribute("aria-description") == "kicks/kick 1.wav":
                    return True
            return False

        player.until(is_named)
        assert not player.complaints
