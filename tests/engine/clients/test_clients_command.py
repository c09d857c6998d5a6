import pytest

from tests.support.processes import run
from wormway import WormwayError
from wormway.clients.folder import write_clients


def test_an_edited_file_is_kept_and_named_while_the_others_are_renewed(tmp_path):
    folder = tmp_path / "my clients" / "new"
    write_clients(folder, 9001)
    edited, other = folder / "Pd" / "wormway.pd", folder / "Max" / "wormway.maxpat"
    edited.write_text("mine")
    done = run("clients", folder, "--osc-port", 9100)
    assert done.returncode == 0 and done.stderr.count("\n") == 1 and str(edited) in done.stderr
    assert edited.read_text() == "mine" and "udpsend 127.0.0.1 9100" in other.read_text()
    assert all((tmp_path / line.partition(": ")[0]).exists() for line in done.stdout.splitlines())
    assert write_clients(folder, 9100) == [edited]
    assert write_clients(folder, 9100, replaces_edits=True) == [] and "9100" in edited.read_text()


@pytest.mark.parametrize("ledger", ["", "[1]"])
def test_a_file_of_unknown_origin_is_kept(tmp_path, ledger):
    (tmp_path / ".wormway-clients.json").write_text(ledger)
    (theirs := tmp_path / "Pd" / "wormway.pd").parent.mkdir()
    theirs.write_text("theirs")
    assert write_clients(tmp_path, 9001) == [theirs] and theirs.read_text() == "theirs"


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(WormwayError, match=r"notes.*another folder"):
        write_clients(tmp_path / "notes", 9001)
