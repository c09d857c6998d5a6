import pytest

from wormway_analysis.errors import WormwayError
from wormway_analysis.units.labels import read_labels

TEXT = "2.5\t3.0\tcafé 2\n\\\t100.0\t900.0\n\n0.25\t0.25\t\n1\t2\n"
LABELS = ((0.25, 0.25), (1, 2), (2.5, 3))


def labels_in(data, folder):
    (folder / "marks.txt").write_bytes(data)
    return read_labels(folder / "marks.txt")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending_is_read(tmp_path, encoding, newline):
    assert labels_in(TEXT.replace("\n", newline).encode(encoding), tmp_path) == LABELS


def test_decimal_commas_spaces_and_repeats_are_read(tmp_path):
    text = 2 * TEXT.replace(".", ",").replace("\t", "  ")
    assert labels_in(text.encode(), tmp_path) == LABELS


def test_a_lone_time_is_a_point(tmp_path):
    assert labels_in(b"1.5\n2\tverse\n", tmp_path) == ((1.5, 1.5), (2, 2))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("start\tend\tname", "'start' is not a time"),
        ("nan\t1\tx", "'nan' is not a time"),
        ("1\t2.o\tx", "'2.o' is not a time"),
        ("\t1.25\tintro", "start is missing"),
        ("3\t2\tx", "from 3 to 2 s"),
        ("-1\t2\tx", "from -1 to 2 s"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, line, cause):
    with pytest.raises(WormwayError, match=f"marks.txt, line 3: .*{cause}"):
        labels_in(f"0\t1\tgood\r\n\r\n{line}\r\n".encode(), tmp_path)


def test_an_empty_or_missing_file_is_refused(tmp_path):
    with pytest.raises(WormwayError, match="holds no labels"):
        labels_in(b"\n\n", tmp_path)
    with pytest.raises(WormwayError, match=r"none\.txt can't be read"):
        read_labels(tmp_path / "none.txt")
