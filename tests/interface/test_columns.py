import re
from decimal import Decimal

import pytest

from kantor import KantorError
from kantor.problem_file.columns import read_column


@pytest.fixture
def read(tmp_path):
    def column(content, name="y", **options):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_column(tmp_path / "data.csv", name, **options)

    return column


EXPECTED = [Decimal("0.1"), Decimal("-1234.5")]


@pytest.mark.parametrize(
    "content",
    [
        "t,y\n1,0.1\n2,-1234.5",
        "t;y\r\n1;0,1\r\n2;-1234,5\r\n",
        "t;y\r1;0.1\r2;-1234.5\r",
        "t\ty\n1\t0,1\n2\t−1\xa0234,5\n".encode("utf-16"),
        '\ufeffy,t\n"0,1",1\n"-1.234,5",2\n',
        't, "Y" ,\n1, 1e-1,\n2,"-1,234.5",\n',
        "sep=;\nRun 7, y against t;\n;\nt;y\n\n1;,1\n;\n2;-1'234,5\n\n",
        "y\n\nt,y\n1,0.1\n# a pause\n2,-1234.5",
        "y\n0,1\n-1234,5",
        "# t y\n1   0.1\n2 -1234.5\n",
        "t|y|note\n1|0.1|a, b\n2|-1234.5\n",
        'note,y\n"two\nlines",0.1\nÉté,-1234.5'.encode("cp1252"),
        "y\n０.１\n-1234.5",
        "y,Y\n0.1,7\n-1234.5,7",
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("name", "code_page"),
    [("Höhe °C", "cp1252"), ("Höhe", "mac-roman"), ("у", "cp1251"), ("μ", "cp1253"), ("高さ", "cp932")],
)
def test_the_heading_tells_the_code_page(read, name, code_page):
    assert read(f"t;{name}\n1;0,1\n2;-1234,5".encode(code_page), name) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "value"),
    [
        ("t,y\n1,1.234", {}, "1.234"),
        ("t;y\n1;1,234", {}, "1.234"),
        ("t;y\n0,5;1.234", {}, "1234"),
        ("t;y\n0.5;1.234", {}, "1.234"),
        ('t,y\n0.5,"1,234"', {}, "1234"),
        ("t;y\n1;1.234", {"decimal": "."}, "1.234"),
        ("t;y\n1;1.234", {"decimal": ","}, "1234"),
    ],
)
def test_the_decimal_mark_comes_from_the_whole_file(read, content, options, value):
    assert read(content, **options) == [Decimal(value)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t;y\n1;1.234", "line 2, column 'y': 1.234 may be 1.234 or 1234"),
        ('t,y\n1,"1,234"', "may be 1.234 or 1234"),
        ("t;y\n1;0,5\n2;0.5", "line 3, column 'y': 0.5 does not fit"),
        ("t,y\n1,0,5", "line 2: there are more cells than the 2 headings"),
        ("t,y\n1,2\n2,\n3,4", "line 3, column 'y': the cell is empty"),
        ("t,y\n1,2\n2,NaN", "line 3, column 'y': 'NaN' is no number"),
        ("y,t\n1,2\n#N/A,3", "line 3, column 'y': '#N/A' is no number"),
        ("t,y\ns,mV\n1,2", "line 2, column 'y': 'mV' is no number"),
        ("t,y\n1,2\nTotal,2", "summary"),
        ("t y z\n1 2 3\n2   4", "fewer cells"),
        ("y,t,y\n1,2,3", "2 columns are called 'y'"),
        ("t,y\n", "is empty"),
        ("time,height\n1,2", "its headings are 'time', 'height'"),
        ("A title\nheight\n2", "its headings are 'height'"),
        ("1,2\n3,4", "needs a row of headings"),
    ],
)
def test_nothing_is_guessed_or_dropped(read, content, message):
    with pytest.raises(KantorError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize("content", ['t,y,n\n1,1.250,"3,4"\n2,2.500,"5,6"', "date;y\n01.02;1,250\n02.02;2,500"])
def test_another_column_never_makes_a_mark_a_thousands_separator(read, content):
    with pytest.raises(KantorError, match=r"may be 1\.250 or 1250"):
        read(content)


def test_a_row_that_is_commented_out_is_no_data(read):
    assert read("t,y\n1,2\n#3,4\n5,6") == [2, 6]
