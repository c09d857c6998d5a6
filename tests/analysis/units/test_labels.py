import pytest

from wormway_analysis.base.errors import WormwayError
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


@pytest.mark.parametrize(
    "text",
    [
        '0.25,0.25,\n1,2,"a, b"\n2.5,3.0,"two\nlines"\n',
        '"0,25","0,25",""\n"1","2","a"\n"2,5","3","say ""b"""\n',
        "0,25;0,25;\n1;2;a, b\n2,5;3;c\n;;\n",
        "sep=;\nMy labels;;\n\nAnfang;Ende;Name\n0,25;;a\n1;2;b\n2,5;3;c\n",
        "Start (s)\tEnd (s)\tName\n0.25\t0.25\ta; b\n1\t2\t1,2\n2.5 3 typed by hand\n",
        '0.25\t0.25\t"open\n1\t2\tb\n2.5\t3\tshut"\n',
        "start, end, name\n0.25, 0.25, a\n1, 2, b\n2.5, 3, c\n",
        "name,end_time,start_time\na,,0.25\nb,2,1\nc,3,2.5\n",
        "Start,Duration\n0.25,0\n1,1\n2.5,0.5\n",
        ",start,end\n0,0.25,0.25\n1,1,2\n2,2.5,3\n",
    ],
)
def test_a_spreadsheets_file_gives_the_same_labels(tmp_path, text):
    assert labels_in(text.replace("\n", "\r\n").encode("utf-8-sig"), tmp_path) == LABELS


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("start,end\n1,5\n6,7\n", ((1, 5), (6, 7))),
        ("1,5,verse\n", ((1, 5),)),
        ("1,5\n3,2\n", ((1.5, 1.5), (3.2, 3.2))),
        ("1,5 verse, again\n", ((1.5, 1.5),)),
    ],
)
def test_the_rest_of_the_file_says_what_a_comma_is(tmp_path, text, labels):
    assert labels_in(text.encode(), tmp_path) == labels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5\n3,7\n", "'1,5' could be one number or two"),
        ("1,5,3,7,verse\n", "line 1: '1,5' could be one number or two"),
        ("1,5, 3,7\n", "line 1: '1,5' could be one number or two"),
        ("l.5\t2\ta\n3\t4\tb\n", "line 1: 'l.5' is not a time"),
        ('1.5,2,"a\n3,4,b\n', "line 1: a quote is not closed"),
        ("start (ms);end (ms)\n100;200\n", "line 1: .*not in seconds"),
        ("start,end\n", "holds no labels"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(WormwayError, match=cause):
        labels_in(text.encode(), tmp_path)


def test_the_limit_is_given_by_its_figure(tmp_path):
    with pytest.raises(WormwayError, match="the limit is 64 MiB"):
        labels_in(b"\n" * (64 * 2**20 + 1), tmp_path)
