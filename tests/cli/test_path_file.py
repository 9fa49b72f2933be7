import numpy as np
import pytest
from liesrv.batch.path_file import read_points
from liesrv.core.errors import InputError

POINTS = np.array([[0, 0, 0], [-1.5, 0.25, 1200.5], [3, 0, 2400]])


def table(row, heading="", end="\n"):
    return heading + "".join(row.format(*point, i=i) + end for i, point in enumerate(POINTS))


def with_commas(text):
    return text.translate(str.maketrans(".,", ",."))


@pytest.mark.parametrize(
    "content",
    [
        table("{},{},{}", "x,y,z\n\n"),
        table("{}, {}, {},,", "# my path\nEast,Up,North\n", "\r\n") + ",,,\n",
        table("{}\t{}\t{}", "Pos X\tPos Y\tPos Z\r", "\r").encode("utf-16"),
        with_commas(table("{};{};{}", "sep=;\nx;y;z\n")).encode("utf-8-sig"),
        with_commas(table("{:,};{:,};{:,}")),
        table('"{:,}","{:,}","{:,}"'),
        with_commas(table('"{}"."{}"."{}"')),
        with_commas(table("  {}  {} {}")),
        table("({:e}, {:e}, {:e})"),
        table("{i},{},{},{}"),
        table("p{i},{},{},{}", "Größe,a,b,c\n").encode("cp1252"),
        table("{i}.5,{2},{0},{1},7", "time,locZ,location_x,Y (m),index\n"),
        table("9,8,7,{},{},{}", "Rot X,Rot Y,Rot Z,Pos X,Pos Y,Pos Z\n"),
        table("{0},{2},{1}", "x,z,y\nm,m,m\n"),
        table("{},{},{}").replace("-", "\N{MINUS SIGN}"),
    ],
)
def test_a_path_reads_the_same_however_it_was_saved(content, tmp_path):
    (path := tmp_path / "path.csv").write_bytes(getattr(content, "encode", lambda: content)())
    assert read_points(path) == pytest.approx(POINTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0,0\n1,O,2\n", "line 2: expected three numbers"),
        ("0,O,0\n1,0,2\n", "line 1: expected three numbers"),
        ("0,0,0\n1,5,0,2,5\n", "line 2: expected three numbers"),
        ("0,0,0\n1,nan,2\n", "line 2: expected three numbers"),
        ("0.0,0,0,0\n0.5,1,0,2\n", "Name the columns"),
        ("x,y\n0,0\n1,2\n", "line 2: expected three numbers"),
        ("frame,x,z\n1,0,0\n2,1,2\n", "line 2: expected three numbers"),
        ("0,0,0\n#N/A,0,1\n0,0,2\n", "line 2: expected three numbers"),
        ("0,0,0,1\n1,0,5,1\n", "Name the columns"),
        ("no\npoints\n", "line 1: expected three numbers"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_its_line(text, cause, tmp_path):
    (path := tmp_path / "path.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_points(path)
