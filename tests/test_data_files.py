"""`--data`: one table, saved as people save it, and the files that must be refused."""

import json
import sys
from pathlib import Path

import pytest

from drbayes.cli import main
from drbayes.cli.data import text

MODELS = """\
from drbayes import *

def both(x, größe_cm): return x, größe_cm
def one(y): return y
def kinds(group, ok, y): return y[group[0]] if ok[1] else -1
def optional(x, scale=2, offset=0): return x * scale + offset
def by_position(a=7, x=(), /, *, größe_cm): return a + x[0] + größe_cm[0]
def named(data, decimal, n, N): return data[0], decimal, n[0], N[0]
def exceeds(x): return uniform(0, 4) > x[0]
def positive(x): assert x[1] + random() > 0
"""
CLEAN = "site,x,größe_cm\nCafé,1,1234.5\nB,-2,0.25\nC,3,7\n"
EXPECTED = [[1, -2, 3], [1234.5, 0.25, 7]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEAD, BODY = CLEAN.split("\n", 1)

SAVED = {
    "clean": CLEAN,
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "end of file": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": 'x,größe_cm\n1,"1234,5"\n-2,"0,25"\n3,7\n',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "aligned": "  site   x   größe_cm\n  A      1     1234.5\n  B     -2  0.25 \n  C  3  7\n",
    "markdown": "| x | größe_cm |\n|---|---:|\n| 1 | 1234.5 |\n| -2 | 0.25 |\n| 3 | 7 |\n",
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": EUROPEAN.encode("cp1252"),
    "decomposed letters": CLEAN.replace("ö", "o\u0308"),
    "title": "Readings of x, by site; 2024\n\n" + CLEAN,
    "padded title": "X;;\n2024;;\n;;\n" + EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "case and spaces": " Site , X\xa0, GRÖSSE CM \n" + BODY.replace(",", " , "),
    "units": "site,x (m),Größe-cm [raw]\n" + BODY,
    "a row of units": HEAD + "\n,(m),[cm]\n" + BODY,
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "trailing delimiters": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "an index": ",x,größe_cm\n0,1,1234.5\n1,-2,0.25\n2,3,7\n",
    "comments": "# made today\n# x,größe_cm\n1,1234.5\n# checked\n-2,0.25\n3,7\n",
    "labels like comments": CLEAN.replace("B,", "#2,"),
    "header again": CLEAN.replace("B,", HEAD + "\nB,"),
    "messy unused columns": 'x,größe_cm,a,a\n1,1234.5,"two,\nlines",n/a\n-2,0.25\n3,7,"1,5",\n',
    "a kind called total": CLEAN.replace("B,", "total,").replace("C,", "total,"),
    "grouped": 'x,größe_cm\n1,"1,234.50"\n-2,0.25\n3,7.00\n',
    "grouped by points": EUROPEAN.replace("1234", "1.234"),
    "grouped by spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "other spellings": "x,größe_cm\n+1.0,1.2345E+03\n−2,.25\n'3,７\n",
    "accounts": 'x,größe_cm\n$1,"$1,234.50"\n($2),0.25 €\n3,7\n',
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "argv", list(sys.argv))
    Path("m.py").write_text(MODELS, "utf-8")

    def command(model, content, *words, command="sample"):
        Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        words += ("--n", "5") * (command == "sample")
        try:
            code = main([command, f"m.py:{model}", "--data", "t.csv", "--json", *words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return code, json.loads(out or "{}"), err

    return command


def mean(run, *arguments):
    code, answer, err = run(*arguments)
    assert (code, err) == (0, "")
    return answer["mean"]


@pytest.mark.parametrize("way", SAVED)
def test_the_table_reads_alike_however_it_is_saved(run, way):
    assert mean(run, "both", SAVED[way]) == EXPECTED


def test_notes_under_the_table_are_left_with_a_warning(run):
    code, answer, err = run("both", CLEAN + ",,\nSource: our lab,,\n")
    assert (code, answer["mean"]) == (0, EXPECTED) and "from row 6 on" in err


@pytest.mark.parametrize(
    ("content", "words", "expected"),
    [
        ("y\n1,5\n\n2,25\n", (), [1.5, 2.25]),
        ("Y\n\nk,y\n0,1.234\n1,2.345\n", (), [1.234, 2.345]),
        ("Readings, y, in May\nk;y\n0;1,5\n", (), [1.5]),
        ("y, by day\ny\n2\n", (), [2]),
        ("k\ty\n0\t1.234\n", (), [1.234]),
        ("k;y\n0,5;1,234\n", (), [1.234]),
        ("k;y\n1.000,5;1.234\n", (), [1234]),
        ('y\n"1,234"\n"1,234,567"\n', (), [1234, 1234567]),
        ("k;y\n0;1,234\n", ("--decimal", "comma"), [1.234]),
        ("k;y\n0;1,234\n", ("--decimal", "point"), [1234]),
    ],
)
def test_the_decimal_mark_comes_from_the_cells_or_from_the_user(run, content, words, expected):
    assert mean(run, "one", content, *words) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('k,y\n0,7\n0.5,"1,234"\n', "row 3, column 'y': '1,234' is ambiguous: it is 1234 with"),
        ("y\n1,234\n", "is ambiguous"),
        ("k;y\n0;1.234\n", "is ambiguous"),
        ("k\ty\n0,5\t1.234\n", "is ambiguous"),
        ("k;y\n0;1,5\n0;1.234\n", "row 3, column 'y': '1.234' is ambiguous"),
        ("k;y\n0;1,5\n0;2.5\n", "row 3, column 'y': '2.5' is ambiguous"),
        ("y\n12%\n", "write a percentage as a plain number"),
        ("y,Y \n1,2\n", "both 'y' (column 1) and 'Y' (column 2) match the parameter y"),
        ("k,y\n0,1,5\n", "row 2 has 3 cells, and the header has 2"),
        ("y,note\n1,234,\n", "row 2 has 3 cells"),
        ("y value\n1,2\n", "row 2 has 1 cells"),
        ("k,y\na,1\nb,2\nTotal,3\n", "row 4 is ambiguous: 'Total'"),
        ('y,note\n1,"open\n2,b\n3,c\n', "quotation mark in row 2 is not closed"),
        ("Title\n\nk,Y\n0,1\n\n1,\n", "row 6, column 'Y': the cell is empty"),
        ("k,y\n0,1\nsite B\n2,3\n", "row 3, column 'y': the cell is empty"),
        ('y\n1\n""\n2\n', "row 3, column 'y': the cell is empty"),
        ("y\n1\n#N/A\n", "row 3, column 'y': '#N/A' is not a number"),
        *((f"k,y\n0,{cell}\n", "is not a number") for cell in ("nan", "inf", "1_0", "10²", "1 2")),
        ("y\n1e999\n", "too large"),
        ("y\ntrue\n2\n", "row 3, column 'y': '2' is not true or false"),
        ("a,b\n1,2\n", "no column for y. Row 1 has 'a', 'b'"),
        ("1,2\n3,4\n", "no header that names y"),
        ("y\n", "no rows"),
        ("", "it is empty"),
        (b"PK\x03\x04\x00", "save the table as CSV"),
        (b"y\n\x00\x01\x02\n", "not text"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(run, content, message):
    code, _, err = run("one", content)
    assert code == 2 and err.startswith("drbayes: t.csv: ") and message in err


def test_a_file_past_the_limit_is_refused(run, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 1000)
    assert mean(run, "one", "y\n" + "1\n" * 499) == [1] * 499
    assert "larger than the limit" in run("one", "y\n" + "1\n" * 500)[2]


def test_whole_numbers_index_and_booleans_branch(run):
    assert mean(run, "kinds", "group,ok,y\n1.0,FALSE,5.5\n0,True,6.5\n") == 6.5


def test_arguments_come_first_and_defaults_last(run):
    assert mean(run, "optional", "x\n1\n") == [2]
    assert mean(run, "optional", "x,scale,offset\n1,3,oops\n", "offset=10") == [13]
    assert mean(run, "optional", "x,scale\noops,3\n", "5") == [15]
    assert mean(run, "by_position", CLEAN) == 1242.5
    assert mean(run, "named", "N,data,n\n1,2,3\n", "decimal=4") == [2, 4, 3, 1]
    assert "no parameter left" in run("one", "y\n1\n", "2")[2]


def test_bounds_and_verify_take_data(run):
    _, found, _ = run("exceeds", CLEAN, command="bounds")
    assert (found["lower"], found["upper"]) == pytest.approx((0.75, 0.75))
    assert run("positive", CLEAN, command="verify")[1]["status"] == "refuted"
    assert run("positive", CLEAN.replace("-2", "2"), command="verify")[1]["status"] == "proved"


def test_the_data_are_not_overwritten(run):
    assert "would replace the data" in run("both", CLEAN, "--out", "./t.csv")[2]
    assert Path("t.csv").read_text("utf-8") == CLEAN
