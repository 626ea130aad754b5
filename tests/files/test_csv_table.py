import csv
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.errors import InputError
from cyberpilot.files import csv_table
from cyberpilot.files.csv_table import read_csv, write_csv

CLEAN = "t,x\n0.5,-1.25\n1,3e-2\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("csv") / "table.csv"


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_csv(path, ("t", "x"))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        'Note, X ,T\n"a, b\nc",-1.25,0.5\n5" prop,0.03,1\n',
        "sep=;\nt;x\n0,5;-1,25\n1;3E-02\n",
        "t\tx\n0,5\t−1,25\n1\t0,03\n",
        '"t","x"\n"0,5","-1,25"\n"1","0,03"\n',
        "Bench run, day 2\n\n# t x\n0.5   -1.25\n# paused\n\n 1 0.03\n",
        "t,x,,\n,,,\n0.5,-1.25,,\n1,0.03\n,,,\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(path, content):
    assert read(path, content).values.tolist() == [[0.5, -1.25], [1.0, 0.03]]


def test_rows_remember_their_lines(path):
    assert read(path, 'title\nt,x,note\n\n1,2,"a\nb"\n3,4,c\n').lines.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,x\n1,2\n\n2,NaN\n", "line 4, column 'x': 'NaN' is not a finite"),
        ("t,x\n1e999,2\n", "line 2, column 't'"),
        ("t,x\n1,2\n#DIV/0!,2\n", "line 3, column 't': '#DIV/0!'"),
        ("t,x\n1_0,2\n", "line 2, column 't'"),
        ("t,x\n1,\n", "line 2, column 'x': empty"),
        ("t,x\n1,2\n3", "line 3: 1 cells, but the header has 2"),
        ("t,x\n0,5,1,25\n", "line 2: 4 cells.*semicolons"),
        ("t;x\n0,5;1.250\n", "line 2, column 'x'.*one decimal mark"),
        ('t,x,note\n1,2,"open\n3,4,b\n', "line 2: a quotation mark is never closed"),
        ("t,y\n1,2\n", "line 1: the header lacks 'x'"),
        ("t,x,X\n1,2,3\n", "two columns are named 'x'"),
        ("1,2\n3,4\n", "no header.*t,x"),
        ("t,x\n", "no rows"),
        pytest.param("t,x\n" + "1" * 200_000, "line 2: longer than the limit", id="long line"),
        pytest.param(gzip.compress(CLEAN.encode())[:-9], "damaged or cut gzip", id="cut gzip"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(path, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(path, content)


def test_the_size_limit_counts_unpacked_bytes(path, monkeypatch):
    monkeypatch.setattr(csv_table, "LIMIT_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path, gzip.compress(b"t,x\n" + b"1,2\n" * 300))


@given(st.text(alphabet='tx,;\t "\n#.01e-'))
def test_any_text_is_read_or_refused(path, text):
    try:
        table = read(path, "t,x\n" + text)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(table.values).all()


@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1))
def test_numbers_survive_writing_and_reading_exactly(path, rows):
    write_csv(path, ("t", "x"), np.array(rows))
    assert read_csv(path, ("t", "x")).values.tolist() == [list(row) for row in rows]


def test_a_long_packed_table_keeps_every_row(tmp_path):
    rows = np.arange(300_000.0).reshape(-1, 2)
    write_csv(tmp_path / "long.csv.gz", ("t", "x"), rows.tolist())
    assert gzip.decompress((tmp_path / "long.csv.gz").read_bytes()).startswith(b"t,x\n0.0,1.0\n")
    table = read_csv(tmp_path / "long.csv.gz", ("t", "x"))
    assert np.array_equal(table.values, rows)
    assert table.lines[-1] == 150_001


def test_text_stays_text_and_none_is_empty(path):
    write_csv(path, ("=a", "b"), [("=1+1", -1.5), (" @x", None), ('say "hi",\rnow', "-")])
    with path.open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=a", "b"],
            ["'=1+1", "-1.5"],
            ["' @x", ""],
            ['say "hi",\nnow', "'-"],
        ]


def test_a_failure_while_writing_keeps_the_old_file(path):
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ("t",), ((1 / n,) for n in (1, 0)))
    assert path.read_text() == "old"
