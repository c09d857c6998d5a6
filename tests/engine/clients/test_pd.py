"""The shipped abstraction and help patch, in a real Pd."""

import contextlib
import queue
import re
import socket
import subprocess
import threading

import pytest

from tests.engine.clients.rig import needs, staged
from tests.support import signals
from tests.support.processes import PATIENCE
from wormway.clients import pd
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS

pytestmark = needs("pd")

# Obeys `RECEIVER MESSAGE;` from the test, and prints what its [wormway] replies.
HARNESS = r"""#N canvas 0 0 400 300 12;
#X obj 0 0 loadbang;
#X msg 0 0 connect 127.0.0.1 {test};
#X obj 0 0 netsend;
#X obj 0 0 list;
#X obj 0 0 list split 1;
#X obj 0 0 t b s;
#X obj 0 0 list;
#X obj 0 0 list trim;
#X obj 0 0 send;
#X obj 0 0 r engine;
#X obj 0 0 wormway {arguments};
#X obj 0 0 print reply;
#X obj 0 0 r echo;
#X connect 12 0 11 0;
#X connect 0 0 1 0;
#X connect 1 0 2 0;
#X connect 2 1 3 0;
#X connect 3 0 4 0;
#X connect 4 0 5 0;
#X connect 4 1 6 1;
#X connect 5 0 6 0;
#X connect 5 1 8 1;
#X connect 6 0 7 0;
#X connect 7 0 8 0;
#X connect 9 0 10 0;
#X connect 10 0 11 0;
"""


class Pd:
    def __init__(self, process, remote):
        self._remote, self._lines, self.printed = remote, queue.Queue(), []
        threading.Thread(
            target=lambda: [*map(self._lines.put, process.stderr)], daemon=True
        ).start()

    def send(self, *messages):
        self._remote.sendall("".join(f"{message};\n" for message in messages).encode())

    def expect(self, start):
        """The rest of the next line that starts so."""
        while not (line := self._lines.get(timeout=PATIENCE).strip()).startswith(start):
            if "netsend/netreceive: blocked" not in line:  # it says so on a busy machine
                self.printed.append(line)
        return line.removeprefix(start).strip().replace("\\", "")


@contextlib.contextmanager
def running(folder, arguments="", *also):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        harness = HARNESS.format(test=server.getsockname()[1], arguments=arguments)
        (folder / "harness.pd").write_text(harness)
        words = ["pd", "-nogui", "-noaudio", "-nomidi", "-noprefs", "-nostdpath", "-nrt", "-stderr"]
        with subprocess.Popen(
            [*words, *also, "harness.pd"], cwd=folder, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                with server.accept()[0] as remote:
                    yield Pd(process, remote)
            finally:
                process.kill()


@pytest.fixture(scope="module")
def stage(tone):
    with staged(tone) as stage:
        yield stage


def test_replies_come_as_messages_go(stage, tone):
    with running(stage.folder / "Pd", f"{stage.port} 127.0.0.1") as patch:
        patch.send("engine ping", "engine 12/output 2 1", "engine get 12/output")
        assert patch.expect("reply: pong") == "" and patch.expect("reply: 12/output") == "2 1"
        patch.send("engine 12/play 0", f"engine 12/load {tone}")  # its name has spaces
        assert patch.expect("reply: done") == f"load 12 {tone}"
        for name in ("x", "end", "gain", "speed", "bus1/reverb/decay"):  # every padding
            patch.send(f"engine get {name}")
            assert float(patch.expect(f"reply: {name}")) == stage.client.get(name)[0]
        patch.send("engine clock/bpm 900", "engine ping"), patch.expect("reply: pong")
        stage.client.let_play(0.1)  # or a beat at the old tempo may come first
        patch.send("engine clock/send 1")
        assert patch.expect("reply: clock/beat").endswith(" 900")
        patch.send("engine clock/send 0", "engine gain 99")
        assert patch.expect("wormway:").startswith("/wormway/gain gain must be")
    assert all(line.startswith("reply:") for line in patch.printed), patch.printed


def test_it_reaches_an_engine_that_starts_later(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as engine:
        engine.bind(("127.0.0.1", 0))
        engine.settimeout(PATIENCE)
        engine.connect(address := engine.getsockname())  # so it refuses all others, for now
        (tmp_path / "wormway.pd").write_text(pd.files(address[1])["wormway.pd"])
        with running(tmp_path) as patch:
            patch.send("engine ping", "engine ping", "echo sent")
            patch.expect("reply: sent")
            engine.close()
            with socket.socket(type=socket.SOCK_DGRAM) as later:
                later.bind(address)
                later.settimeout(PATIENCE)
                patch.send("engine 2/seek 1")
                assert later.recv(99) == b"/wormway/2/seek\0,f\0\0?\x80\0\0"


def test_the_help_patch_opens_cleanly_and_its_controls_are_heard(stage):
    text = (stage.folder / "Pd" / "wormway-help.pd").read_text(encoding="utf-8")
    entries = set(re.findall(r"(?:atom|listbox|tgl) .* \\\$0-set-(\S+)", text))
    assert entries >= {*PLAYER_PARAMETERS, *ENGINE_PARAMETERS}
    taps = ("show-transpose", "slide-pan", "show-latest")
    text = text.replace(r"\$0", "help") + "".join(  # names that the test can reach
        f"#N canvas 0 0 9 9 tap 0;\n#X obj 0 0 r help-{tap};\n#X obj 0 0 print {tap};\n"
        "#X connect 0 0 1 0;\n#X restore 0 0 pd tap;\n"
        for tap in taps
    )
    (stage.folder / "Pd" / "tapped.pd").write_text(text, encoding="utf-8")
    with running(stage.folder / "Pd", "", "wormway-help.pd", "tapped.pd") as patch:
        assert patch.expect("show-transpose:") == "set 0"
        stage.client.let_play(0.3)
        patch.send("help-slide-transpose 12", "help-press-status bang")
        assert patch.expect("show-transpose:") == "set 12"
        assert "underruns" in patch.expect("show-latest:")
        stage.client.send("pan", -1)
        assert stage.client.get("pan") == [-1]
        patch.send("help-press-dump bang")
        patch.expect("slide-pan: set -1")
        patch.expect("show-latest: set done dump")
    assert all(line.startswith(taps) for line in patch.printed), patch.printed
    stage.client.let_play(0.4)
    audio = stage.recording()
    before, after = audio[2000:10_000], audio[-14_000:-8000]
    assert [signals.pitch(before), signals.pitch(after)] == pytest.approx([440, 880], rel=0.02)
