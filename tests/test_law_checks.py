"""The law checks as their user meets them. proofs_as_tests/ shows that they can fail."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import strategies as st

from arrows import BOTTOM_ARROW, BOTTOM_STAR, RECTANGLES
from arrows.laws import (
    NUMBER,
    POINTWISE,
    Equivalence,
    Language,
    LawViolated,
    check_abstract,
    check_arrow,
    check_primitive,
    for_all,
    values,
)
from arrows.primitives.plumbing import FST
from semantics import interpret
from semantics.strategies import probed_programs
from sets.protocol import Undecided

ROOT = Path(__file__).parent.parent

SWAPPED = """
    from arrows.bottom import BottomArrow
    from arrows.laws import POINTWISE, check_arrow

    class Swapped(BottomArrow):
        def ifte(self, test, then, otherwise):
            return super().ifte(test, otherwise, then)
"""
LAW = "ifte on a constant is that branch"


def script(folder, *parts):
    lines = [f"import sys; sys.path.append({str(ROOT)!r})", *map(textwrap.dedent, parts)]
    (folder / "mine.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "mine.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def test_a_plain_script_prints_a_shrunk_counterexample_that_pastes_into_another(tmp_path):
    first = script(tmp_path, SWAPPED, f"check_arrow(Swapped(), POINTWISE, laws=[{LAW!r}])")
    complaint, _, source = first.stderr.rpartition("`replay=counterexample`:")
    assert f'"{LAW}" fails' in complaint
    assert source.count("Arr(") == 4 and "Compose(" not in source
    assert "hypothesis" not in first.stderr

    again = script(
        tmp_path, SWAPPED, source, "check_arrow(Swapped(), POINTWISE, replay=counterexample)"
    )
    assert again.stderr.endswith(source)


@pytest.mark.parametrize("module", ["arrows.laws", "semantics.strategies"])
def test_without_hypothesis_the_install_command_is_named(tmp_path, module):
    run = script(tmp_path, "sys.modules['hypothesis'] = None", f"import {module}")
    assert 'pip install "drbayes[laws]"' in run.stderr


def test_a_counterexample_that_is_a_program_pastes_back():
    def never_draws(case):
        return not case[1].draws

    examples = probed_programs(Language(draws=True, recursion=True), scope=(NUMBER,))
    with pytest.raises(LawViolated) as caught:
        for_all("no draws", examples, never_draws)
    pasted = {}
    exec(caught.value.counterexample.as_source(), pasted)
    assert repr(pasted["counterexample"]) == repr(caught.value.counterexample)
    with pytest.raises(LawViolated):
        for_all("no draws", examples, never_draws, replay=pasted["counterexample"])


def test_an_exception_in_the_arrow_is_a_violation_with_its_cause():
    with pytest.raises(LawViolated, match="it raises ZeroDivisionError") as caught:
        for_all("defined", st.integers(0, 5), lambda n: 1 / n)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_undecided_cases_are_counted_apart_and_never_pass_alone():
    def only_on_even(n):
        if n % 2:
            raise Undecided

    assert str(for_all("p", st.integers(0, 4), only_on_even)) == "p: 3 cases, and 2 undecided"
    with pytest.raises(Undecided):
        for_all("p", st.just(1), only_on_even)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"laws": ["arr is nice"]}, "not among the laws"),
        ({"laws": []}, "no law"),
        ({"cases": 0}, "at least 1"),
    ],
)
def test_a_check_that_would_check_nothing_is_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        check_arrow(BOTTOM_ARROW, POINTWISE, **options)


def test_mistaken_arguments_are_named():
    with pytest.raises(TypeError, match=r"pass an instance, as in Starred\(...\)"):
        check_arrow(type(BOTTOM_STAR), POINTWISE)
    with pytest.raises(TypeError, match="lacks arr, compose, pair, ifte, lazy"):
        check_arrow(object(), POINTWISE)
    with pytest.raises(TypeError, match="Equivalence"):
        check_arrow(BOTTOM_ARROW, lambda f, g: f == g)
    with pytest.raises(TypeError, match="say what fst takes"):
        check_primitive(FST)
    with pytest.raises(TypeError, match="not an instance of `Primitive`"):
        check_primitive(abs)
    with pytest.raises(ValueError, match="fails on every input"):
        check_primitive(FST, values(NUMBER), cases=5)
    with pytest.raises(TypeError, match="at_every_index"):
        check_arrow(BOTTOM_STAR, POINTWISE)
    with pytest.raises(TypeError, match=r"AbstractPreimageStar\(domain\)"):
        check_abstract(RECTANGLES)
    with pytest.raises(TypeError, match=r"lower\(model\)"):
        interpret(lambda: 1, BOTTOM_ARROW)


def test_an_equivalence_that_sees_nothing_is_warned_of():
    with pytest.warns(UserWarning, match="may hold emptily"):
        check_arrow(BOTTOM_ARROW, Equivalence(lambda f, probe: None), cases=1)
