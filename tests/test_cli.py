"""The `drbayes` command, from its arguments to its exit code."""

import codecs
import csv
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from drbayes.cli import main

MODELS = """\
import math
from typing import NamedTuple
from drbayes import *

print("noise from the file")

class Day(NamedTuple):
    warmth: float
    note: str

@program
def above(low=0.5):
    x = random()
    require(x > low)
    return x

@program
def day():
    return Day(uniform(1, 3), "=1+1" if flip(0.5) else "fine")

@program
def echo(a, b, c):
    return a + sum(b) + (c == "text")

@program
def corner():
    return random() + random() < 0.5

@program
def disc():
    return sum(random() ** 2 for _ in range(8)) < 1

@program
def safe():
    return math.log(random())

@program
def unsafe():
    assert random() < 0.9

@program
def subtle():
    x = random()
    assert math.sin(x) ** 2 + math.cos(x) ** 2 <= 1

@program
def buggy():
    return math.sqrt(normal(0, 1))

@program
def read():
    observe(normal(normal(), 1), 2)

not_a_model = 3
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "argv", list(sys.argv))
    Path("m.py").write_text(MODELS)

    def command(*words):
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return code, out, err.removeprefix("noise from the file\n")

    return command


def answer(run, *words):
    code, out, err = run(*words, "--json")
    assert code == 0, err
    return json.loads(out)


def test_sample_prints_a_table_and_nothing_else(run):
    code, out, err = run("sample", "m.py:above", "--n", "1e3", "--seed", "1")
    assert (code, err) == (0, "")
    assert out.split()[:3] == ["mean", "±", "error"] and "1,000 samples" in out
    assert run("sample", "--seed=1", "m.py:above", "--n=1000")[1] == out


def test_json_has_the_fields_of_the_result(run):
    found = answer(run, "sample", "m.py:above", "0.8", "--n", "4000", "--seed", "0")
    assert found["mean"] == pytest.approx(0.9, abs=0.01) and found["n"] == 4000
    assert found["log_evidence"] == pytest.approx(-1.609, abs=0.1)
    assert found["quantile"]["0.05"] == pytest.approx(0.81, abs=0.01)
    found = answer(run, "sample", "m.py:day", "--seed", "0")
    assert found["mean"] == {"warmth": pytest.approx(2, abs=0.1), "note": None}
    assert found["frequencies"]["note"] == pytest.approx({"'=1+1'": 0.5, "'fine'": 0.5}, abs=0.05)


def test_arguments_are_literals(run):
    found = answer(run, "sample", "m.py:echo", "-1e-1", "--n", "5", "[1, -3]", "'text'")
    assert found["mean"] == pytest.approx(-1.1)


def test_an_argument_may_be_named_even_like_an_option(run):
    Path("k.py").write_text("def total(a, n=1, text=''): return a + n + (text == 'x=1')")
    found = answer(run, "sample", "k.py:total", "n=-20", "300", "text='x=1'", "--n", "5")
    assert (found["mean"], found["n"]) == (pytest.approx(281), 5)
    code, _, err = run("sample", "k.py:total", "a=1", "a=2")
    assert code == 2 and "named twice" in err


def test_the_samplers_method_and_the_models_own_are_apart(run):
    Path("k.py").write_text("from drbayes import *\ndef pick(method=1): return method + flip(0)")
    found = answer(run, "sample", "k.py:pick", "--method", "importance", "method=7")
    assert (found["method"], found["mean"]) == ("importance", 7)
    found = answer(run, "sample", "k.py:pick", "--method", "enumeration")
    assert (found["method"], found["mean"]) == ("enumeration", 1)


@pytest.mark.parametrize(
    "word", ["open('made', 'w')", "low=open('made', 'w')", "text", "2**3", "[" * 5000, ""]
)
def test_anything_else_is_refused_and_not_run(run, word):
    code, _, err = run("sample", "m.py:above", word)
    assert code == 2 and "not a Python literal" in err and not Path("made").exists()


def test_out_writes_samples_that_a_spreadsheet_reads_as_data(run):
    assert run("sample", "m.py:day", "--n", "50", "--seed", "0", "--out", "my out.csv")[0] == 0
    with open("my out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 50 and {row["note"] for row in rows} == {"'=1+1", "fine"}
    assert sum(float(row["weight"]) for row in rows) == pytest.approx(1)


def test_a_failed_run_leaves_the_old_file(run):
    Path("out.csv").write_text("old")
    assert run("sample", "m.py:buggy", "--out", "out.csv")[0] == 2
    assert Path("out.csv").read_text() == "old" and sorted(os.listdir()) == ["m.py", "out.csv"]


def test_out_does_not_replace_the_model(run):
    assert run("sample", "m.py:above", "--out", "./m.py")[0] == 2
    assert Path("m.py").read_text() == MODELS


def test_bounds(run):
    found = answer(run, "bounds", "m.py:corner", "--rtol", "0.01")
    assert 0.99 * found["upper"] <= found["lower"] <= 1 / 8 <= found["upper"]
    code, out, _ = run("bounds", "m.py:disc", "--rtol", "1e-9", "--timeout", "0.2", "--json")
    found = json.loads(out)
    assert code == 3 and found["lower"] <= 0.0158543 <= found["upper"]


def test_bounds_on_a_mean(run):
    found = answer(run, "bounds", "m.py:above", "0.2", "--mean", "--rtol", "0.01")
    assert 0.59 < found["lower"] <= 0.6 <= found["upper"] < 0.61
    assert run("bounds", "m.py:safe", "--mean", "--rtol", "0", "--timeout", "0.2")[0] == 3


@pytest.mark.parametrize("edges", ["-1:1:4", "-1,-0.5,0,0.5,1"])
def test_bounds_on_a_histogram(run, edges):
    found = answer(run, "bounds", "m.py:above", "0.25", "--edges", edges, "--plot", "bins.svg")
    assert found["edges"] == [-1, -0.5, 0, 0.5, 1] and "<svg" in Path("bins.svg").read_text()
    for ends in found["lower"], found["upper"]:
        assert ends == pytest.approx([0, 0, 1 / 3, 2 / 3], abs=0.01)


def test_samples_are_plotted_to_a_file(run):
    assert run("sample", "m.py:day", "--n", "100", "--plot", "day.png")[0] == 0
    assert Path("day.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("model", "timeout", "code", "status"),
    [("safe", "60", 0, "proved"), ("unsafe", "60", 1, "refuted"), ("subtle", "0.3", 3, "unknown")],
)
def test_verify_exits_with_its_verdict(run, model, timeout, code, status):
    found, out, _ = run("verify", f"m.py:{model}", "--timeout", timeout, "--json")
    assert (found, json.loads(out)["status"]) == (code, status)


def test_a_counterexample_shows_the_failing_line(run):
    assert "assert random() < 0.9" in run("verify", "m.py:unsafe")[1]


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("sample m.py:above 2", 4, "constraints"),
        ("sample m.py:buggy", 2, "return math.sqrt(normal(0, 1))"),
        ("sample m.py:above 1 2", 2, "argument"),
        ("sample m.py:abov", 2, "it defines Day, above, day"),
        ("sample m.py:not_a_model", 2, "not a function"),
        ("sample m.py", 2, "name the model too"),
        ("sample none.py:above", 2, "cannot read none.py"),
        ("sample m.py:above --n 0", 2, "at least 1"),
        ("sample m.py:above --n many", 2, "whole number"),
        ("sample m.py:above --n 1e30", 2, "at most"),
        ("sample m.py:above --timeout nan", 2, "positive"),
        ("sample m.py:above --out no/folder.csv", 2, "there is no folder"),
        ("sample m.py:above --method nuts", 2, "invalid choice"),
        ("sample m.py:read --method enumeration", 3, "cannot serve"),
        ("sample m.py:above --plot x.txt", 2, "must end in .png"),
        ("sample m.py:above --plot x.png --out x.png", 2, "would replace the file of --out"),
        ("bounds m.py:above --plot x.png", 2, "the bins of --edges"),
        ("bounds m.py:above --edges 1,0", 2, "increasing"),
        ("bounds m.py:above --edges 0:1:1e9", 2, "1 to 1000 bins"),
        ("bounds m.py:above --edges 0,1 --mean", 2, "not allowed with"),
        ("verify m.py:safe --out x.csv", 2, "unrecognized"),
        ("simple m.py:above", 2, "invalid choice"),
        ("", 2, "usage"),
    ],
)
def test_mistakes_are_named(run, words, code, message):
    found, out, err = run(*words.split())
    assert (found, out) == (code, "") and message in err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"x = (\n", "line 1"),
        (b"\nimport no_such_module\n", "line 2"),
        (b"raise SystemExit(0)\n", "did not load"),
        ("x = 1\n".encode("utf-16"), "UTF-8"),
        (b"x = '\xe9'\n", "utf-8"),
    ],
)
def test_a_file_that_does_not_load(run, source, message):
    Path("bad.py").write_bytes(source)
    code, _, err = run("verify", "bad.py:x")
    assert code == 2 and message in err


SAVED = textwrap.dedent("""\
    from drbayes import program, uniform_int, require
    from neighbour_of_the_model import SIDES

    @program
    def dé():
        größe = uniform_int(1, SIDES)  # ÿ
        if größe > 1:
            require(größe == SIDES)
        return "é" == "\\xe9" and größe > 1
    """)


@pytest.mark.parametrize(
    "source",
    [
        SAVED.encode(),
        codecs.BOM_UTF8 + SAVED.replace("\n", "\r\n").encode(),
        SAVED.replace("\n", "\r").encode(),
        SAVED.replace("    ", "\t").rstrip().encode(),
        ("# -*- coding: latin-1 -*-\n" + SAVED).encode("latin-1"),
    ],
    ids=["plain", "BOM and CRLF", "CR", "tabs", "coding line"],
)
def test_files_as_people_save_them(run, source):
    folder = Path("my modèls: 1")
    folder.mkdir()
    (folder / "neighbour_of_the_model.py").write_text("SIDES = 6")
    (folder / "a die.py").write_bytes(source)
    found = answer(run, "bounds", f"{folder}/a die.py:dé")
    assert (found["lower"], found["upper"]) == pytest.approx((0.5, 0.5), abs=0.01)


def test_as_a_process_in_a_pipe_that_cannot_print_unicode(tmp_path):
    (tmp_path / "m.py").write_text(MODELS)
    done = subprocess.run(
        [sys.executable, "-m", "drbayes", "sample", "m.py:above", "--seed", "0"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, "noise from the file\n") and "ESS" in done.stdout
