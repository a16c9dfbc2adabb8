"""Programs work wherever people write them, on data as people hold it."""

import doctest
import importlib.util
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel
from mypy import api as mypy

import drbayes
from arrows.primitives.arithmetic import ADD
from drbayes import ProgramError, normal, program
from semantics.terms import Const, Env, Let, Pair, Prim

ROOT = Path(drbayes.__file__).parent.parent
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}
MODEL = "from drbayes import *\n@program\ndef model():\n    return normal(41, 0) + 1\n\n"


def python(*words, **options):
    command = [sys.executable, *words]
    return subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, **options)


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_python_dash_c():
    assert python("-c", MODEL + "print(model())").stdout == "42.0\n"


def test_the_plain_repl(tmp_path):
    pty = pytest.importorskip("pty")
    pytest.importorskip("readline")
    keyboard, terminal = pty.openpty()
    environment = {**ENVIRONMENT, "HOME": str(tmp_path), "PYTHON_BASIC_REPL": "1"}
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    with subprocess.Popen([sys.executable, "-q"], env=environment, **streams) as repl:
        again = MODEL.replace("41", "6")
        typed = f"{MODEL}first = model\n{again}exit(int(first() + model()))\nexit(1)\n"
        os.write(keyboard, typed.encode())
        try:
            assert repl.wait(timeout=120) == 42 + 7
        finally:
            repl.kill()
            os.close(keyboard)
            os.close(terminal)


def test_without_source_the_error_shows_the_string_form():
    namespace = {}
    exec(compile(MODEL, "<nowhere>", "exec"), namespace)
    with pytest.raises(ProgramError, match=r'model = program\("""') as caught:
        namespace["model"]()
    advice = caught.value.message.partition("string:\n\n")[2].strip()
    exec(advice, namespace)
    assert drbayes.lower(namespace["model"]).main


def test_a_jupyter_kernel_with_a_redefined_cell(tmp_path):
    environment = {**ENVIRONMENT, "IPYTHONDIR": str(tmp_path)}
    manager, client = start_new_kernel(startup_timeout=120, env=environment)

    def cell(code):
        reply = client.execute_interactive(code, user_expressions={"x": "x"}, timeout=120)
        content = reply["content"]
        return content.get("evalue") or content["user_expressions"]["x"]["data"]["text/plain"]

    try:
        cell("import math\nfrom drbayes import *\ndef helper(): return math.floor(1.5)\nx = 0")
        assert cell("%pwd\n@program\ndef model():\n    return helper() + 1\nx = model()") == "2"
        assert cell("@program\ndef model():\n    return helper() + 2\nx = model()") == "3"
        assert cell("def helper(): return math.floor(10.5)\nx = model()") == "12"
        timed = "%%time\n\n# a comment\ndef helper(): return math.floor({})\nx = model()"
        assert [cell(timed.format(value)) for value in (20.5, 30.5)] == ["22", "32"]
        assert "return normal(0, -1)" in cell("def helper():\n    return normal(0, -1)\nmodel()")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_doctest():
    text = """
    >>> from drbayes import normal, program
    >>> def helper(x):
    ...     return x + 1
    >>> @program
    ... def model():
    ...     return helper(normal(1, 0))
    >>> model()
    2.0
    """
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "page"}, "page", None, 0)
    assert tuple(doctest.DocTestRunner().run(test)) == (0, 4)


@pytest.mark.parametrize(
    "contents",
    [
        b"\xef\xbb\xbf" + MODEL.encode(),
        MODEL.replace("\n", "\r\n").encode(),
        MODEL.replace("    ", "\t").rstrip().encode(),
        ("# coding: latin-1\n" + MODEL.replace("return", "é = 0; return é +")).encode("latin-1"),
        ("\f\n" + MODEL.replace("return", "'''\nflush left\n'''; ﬁ = 0; return fi +")).encode(),
    ],
    ids=["BOM", "CRLF", "tabs", "coding line", "unusual characters"],
)
def test_files_as_people_save_them(tmp_path, contents):
    path = tmp_path / "my models" / "modèle.py"
    path.parent.mkdir()
    path.write_bytes(contents)
    assert imported(path).model() == 42


@pytest.mark.parametrize("edit", [("+ 1", "- 1"), ("41", "14"), ("normal", "cauchy")])
def test_an_edited_file_is_never_mistaken_for_the_running_code(tmp_path, edit):
    path = tmp_path / "edited.py"
    path.write_text(MODEL.replace("@program\n", ""))
    module = imported(path)
    path.write_text(path.read_text().replace(*edit))
    with pytest.raises(ProgramError, match="has changed since `model` was defined"):
        drbayes.lower(module.model)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("return f(0, 1)", "return f(9, 1)"),
        ("return f(1, 1)", "return f(1.0, 1)"),
        ("return f(a=0, b=9)", "return f(b=0, a=9)"),
        ("return x - y", "return y - x"),
        ("return [x, y]", "return (x, y)"),
        ("return f(f(x), y)", "return f(f(x, y))"),
        ("return x is None", "return x is not None"),
        (
            "if x:\n        x = 1\n    y = 2\n    return y",
            "if x:\n        x = 1\n        y = 2\n    return y",
        ),
    ],
)
def test_a_small_edit_is_noticed(tmp_path, old, new):
    text = "def f(a, b=0):\n    return a\ndef model(x=0, y=1):\n    {}\n"
    path = tmp_path / "edited.py"
    path.write_text(text.format(old))
    module = imported(path)
    path.write_text(text.format(new))
    with pytest.raises(ProgramError, match="has changed since"):
        drbayes.lower(module.model)


def test_a_program_outlives_an_edit_of_its_file(tmp_path):
    path = tmp_path / "edited.py"
    path.write_text(MODEL)
    module = imported(path)
    path.write_text("")
    assert module.model() == 42


def test_lambdas_on_one_line():
    one, two, add = (lambda: 1), (lambda: 2), (lambda x: lambda y: x + y)
    assert (program(one)(), program(two)(), program(add(1))(2)) == (1, 2, 3)


def test_strings_and_terms():
    assert program("def f(x): return x\ndef g(): return f(math.floor(normal(2, 0)))")() == 2
    assert program(Let(Const(2), Prim(ADD, Pair(Env(0), Env(0)))))() == 4
    with pytest.raises(ProgramError, match="this is not Python") as caught:
        program("def model():\n    return 1 +")
    assert caught.value.site.line == 2
    with pytest.raises(ProgramError, match="defines no function"):
        program("normal(0, 1)")


def test_data_are_read_afresh():
    readings, shift = [1], 0

    @program
    def model():
        return sum(readings) + shift

    assert model() == 1
    readings.append(2)
    shift = 10
    assert model() == 13


@program
def total(data):
    return sum(normal(x, 0) for x in data) + len(data)


@pytest.mark.parametrize(
    "data",
    [
        [1, 0.0, Fraction(1)],
        [np.float32(1), np.int8(0), np.True_],
        *(np.array([1, 0, 1], dtype) for dtype in "?BhlLefdgO"),
        pd.Series([1, 0, 1], index=[7, 8, 9]),
        pd.Series([1, 0, 1], dtype="Int64"),
        {"a": 1, "b": 0, "c": 1}.values(),
    ],
)
def test_forms_of_data(data):
    assert total(data) == 5


@pytest.mark.parametrize(
    ("data", "place"),
    [
        ([1, float("nan")], r"data\[1\]"),
        (np.array([[1, 2], [np.nan, 3]], np.float32), r"data\[1\]\[0\]"),
        (pd.Series([1, None], dtype="Int64"), r"data\[1\]"),
        (np.ma.array([1, 2], mask=[0, 1]), r"data\[1\]"),
        ({"a": [float("nan")]}, r"data\['a'\]\[0\]"),
    ],
)
def test_a_nan_is_named(data, place):
    with pytest.raises(ProgramError, match=f"`{place}` is .*NaN"):
        total(data)


def test_mypy_sees_the_functions_own_signature(tmp_path, monkeypatch):
    user = tmp_path / "user.py"
    user.write_text(
        "from drbayes import choice, normal, program\n"
        "@program\n"
        "def model(sd: float, *, name: str = 'a') -> tuple[float, str]:\n"
        "    return normal(0, sd), choice([name])\n"
        "reveal_type(model)\n"
        "model('wide')\n"
    )
    monkeypatch.chdir(ROOT)
    report, _, _ = mypy.run([str(user)])
    report = report.replace("builtins.", "")
    assert "def (sd: float, *, name: str =) -> tuple[float, str]" in report
    assert 'user.py:6: error: Argument 1 to "model" has incompatible type "str"' in report
    assert report.count("user.py:") == 2
