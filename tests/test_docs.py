import importlib
import re
from pathlib import Path

import pytest

from bench.rig import Rig
from scripts import reference
from tests import signals
from wormway.host.names import table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_mode_in_the_architecture_page_plays(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (tmp_path / "stutter.py").write_text(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    mode = importlib.import_module("stutter").MODE
    monkeypatch.setitem(table.BUILT_IN.modes, "montage", mode)
    monkeypatch.setitem(table.PLAYER_PARAMETERS, "slice", mode.parameters[0])
    rig = Rig(signals.noise())
    assert signals.levels(rig.run(2.1)).min() > -25 and len(rig.jumps.times) == 10
