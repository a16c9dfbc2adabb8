"""The two questions that Z3 is asked: can conditions hold together, and do Horn clauses hold?"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from drbayes.budget import Budget
from drbayes.guarantees.smt.encoding import Encoding
from drbayes.guarantees.smt.process import output_of
from drbayes.guarantees.smt.terms import SORTS, Theory
from drbayes.guarantees.symbolic.nodes import Node, Variable
from sets.rounding import LARGEST
from sets.values import Kind

_DECIMALS = "(set-option :pp.decimal true)(set-option :pp.decimal_precision 340)"
"""Enough places for the smallest double."""
_VALUE = re.compile(r"\((v\d+)\s+(\(-\s+)?([\d.]+|true|false)")


class Answer(NamedTuple):
    status: Literal["sat", "unsat", "timeout", "unknown"]
    point: dict[Node, float] | None = None
    """The doubles nearest to the draws of a solution."""
    is_exact: bool = False
    """Whether that solves the conditions themselves, and not only what Z3 was told of them."""


def _answer(theory_text: str, seconds: float, budget: Budget, then: str = "") -> tuple[Answer, str]:
    """An error in the script comes first in the output, and so is never read as an answer."""
    script = f"{theory_text}\n(check-sat)\n(get-info :reason-unknown)\n{then}"
    output = output_of(script, seconds, budget)
    first, _, rest = output.partition("\n")
    if first == "sat" or first == "unsat":
        return Answer("sat" if first == "sat" else "unsat"), rest
    is_late = not output or "timeout" in rest or "canceled" in rest
    return Answer("timeout" if is_late else "unknown"), rest


def satisfiable(conditions: Sequence[Node], budget: Budget, seconds: float) -> Answer:
    encoding = Encoding(budget)
    theory = encoding.theory
    for term in encoding.of(conditions):
        theory.assume(term)
    draws = {term.text: x for x, term in encoding.terms.items() if isinstance(x, Variable)}
    lines = [f"(declare-const {x.text} {SORTS[x.kind]})" for x in theory.variables]
    lines += [f"(assert {fact})" for fact in theory.facts]
    values = f"{_DECIMALS}(get-value ({' '.join(draws)}))" if draws else ""
    answer, output = _answer("\n".join(lines), seconds, budget, values)
    if answer.status != "sat":
        return answer
    point: dict[Node, float] = {}
    for name, minus, digits in _VALUE.findall(output):
        size = float({"true": 1, "false": 0}.get(digits, digits))
        if size < LARGEST:
            point[draws[name]] = -size if minus else size
    return Answer("sat", point if len(point) == len(draws) else None, encoding.is_exact)


def clause(theory: Theory, body: Iterable[str], head: str) -> str:
    """For all values of the theory's variables, its facts and `body` imply `head`."""
    implication = f"(=> (and true {' '.join([*body, *theory.facts])}) {head})"
    variables = " ".join(f"({x.text} {SORTS[x.kind]})" for x in theory.variables)
    closed = f"(forall ({variables}) {implication})" if variables else implication
    return f"(assert {closed})"


def solvable(
    relations: Mapping[str, Sequence[Kind]], clauses: Sequence[str], budget: Budget, seconds: float
) -> Answer:
    """Whether some meaning of the relations makes all the Horn clauses true."""
    lines = ["(set-logic HORN)(set-option :fp.validate true)(set-option :fp.spacer.global true)"]
    for name, kinds in relations.items():
        lines.append(f"(declare-fun {name} ({' '.join(SORTS[kind] for kind in kinds)}) Bool)")
    return _answer("\n".join([*lines, *clauses]), seconds, budget)[0]
