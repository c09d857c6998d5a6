"""The manual's names, links and quotations, against the code. `test_examples.py` runs the rest."""

import ast
import inspect
import re

import pytest

import wormway
from scripts import reference
from tests.support.manual import PAGES, ROOT, name_of, text_of


def test_the_reference_is_up_to_date():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run python scripts/reference.py"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in readme] == []


def test_every_option_that_is_named_exists():
    real = {name for c in reference.commands().values() for p in c.params for name in p.opts}
    prose = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert set(re.findall(r"`(--[a-z-]+)", prose)) - real == set()


def test_the_python_page_has_every_public_name_with_its_arguments():
    page = text_of("python.md")
    assert [name for name in wormway.__all__ if not re.search(rf"`{name}\b", page)] == []
    assert [n for n in vars(wormway.Engine) if n[0] != "_" and f"`{n}(" not in page] == []

    owners = (wormway, wormway.Engine, wormway.Snapshot)
    for owner, section in zip(owners, page.split("\n## ")[1:], strict=True):
        calls = re.findall(r"^\| `(\w+)\((.*?)\)`", section, re.MULTILINE)
        assert calls
        for name, shown in calls:
            real = inspect.signature(getattr(owner, name)).parameters.keys() - {"self"}
            assert set(re.findall(r"\w+", shown)) == real, name


def test_the_messages_in_troubleshooting_are_the_real_ones():
    sources = [*(ROOT / "engine").rglob("*.py"), *(ROOT / "analysis").rglob("*.py")]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_bytes())))
    said = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    tables = text_of("troubleshooting.md").split("\n## ")
    cells = re.findall(r"^\| (`.*?) \|", "".join(t for t in tables if "| message |" in t), re.M)
    pieces = [p for q in re.findall(r"`(.*?)`", "".join(cells)) for p in q.split(" … ")]
    assert pieces and [piece for piece in pieces if piece not in said] == []


def test_the_architecture_page_has_every_layer():
    layers = {path.name for path in (ROOT / "engine" / "wormway").glob("[a-z]*")} - {"py.typed"}
    cells = re.findall(r"^\| (`.*?) \|", text_of("architecture.md").split("\n## ")[1], re.M)
    assert set(re.findall(r"`([\w.]+)`", "".join(cells))) == layers


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
