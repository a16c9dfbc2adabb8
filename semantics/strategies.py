"""Hypothesis strategies for well-typed programs, with lets, ifs, errors, draws and recursion."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

# Before Hypothesis itself, since it says what to install if that is missing.
from arrows.laws import BOOLEAN, NUMBER, Language, Probe, probes, types, values  # isort: split

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from arrows.laws.language import Type, paths_to
from arrows.laws.recipes import Buildable
from arrows.laws.strategies import pick
from arrows.primitives.arithmetic import SUB
from arrows.primitives.control import REQUIRE
from arrows.primitives.logic import LE, LT
from arrows.primitives.plumbing import FST, SND
from arrows.protocol import Arrow
from semantics.interpret import interpret
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term

__all__ = ["Meaning", "probed_programs", "programs", "typed_programs"]

C = TypeVar("C")


@dataclass(frozen=True)
class Meaning:
    """A program as the law checks take it: `Meaning(p)(arrow)` is ⟦p⟧ under that arrow."""

    program: Program

    def __call__(self, arrow: Arrow[C], /) -> C:
        return interpret(self.program, arrow)


@st.composite
def programs(
    draw: DrawFn, gives: Type, language: Language, scope: tuple[Type, ...] = (), depth: int = 3
) -> Program:
    """Programs whose free variables, innermost first, have the types in `scope`.

    Recursion counts down, or stops at the first draw below some p, so it ends with probability 1.
    """
    writer = _Writer(draw)
    return Program(writer.term(gives, scope, language, depth), writer.definitions)


@st.composite
def typed_programs(
    draw: DrawFn, language: Language, scope: tuple[Type, ...] = ()
) -> tuple[Buildable, Type, Type]:
    """Programs' meanings, each with the types that it takes (a stack) and gives."""
    gives = draw(types())
    stack: Type = ()
    for variable in reversed(scope):
        stack = (variable, stack)
    return Meaning(draw(programs(gives, language, scope))), stack, gives


@st.composite
def probed_programs(
    draw: DrawFn, language: Language, scope: tuple[Type, ...] = ()
) -> tuple[Buildable, Probe]:
    """Programs' meanings, each with a probe that follows it."""
    meaning, takes, gives = draw(typed_programs(language, scope))
    return meaning, draw(probes(meaning, takes, gives))


class _Writer:
    def __init__(self, draw: DrawFn) -> None:
        self.draw = draw
        self.definitions: dict[str, Term] = {}

    def term(self, gives: Type, scope: tuple[Type, ...], language: Language, depth: int) -> Term:
        draw = self.draw

        def operand(gives: Type, scope: tuple[Type, ...] = scope) -> Term:
            return self.term(gives, scope, language, max(depth - 1, 0))

        def comparison() -> Term:
            return Prim(LE, operand((NUMBER, NUMBER)))

        variables = [(i, path) for i, own in enumerate(scope) for path in paths_to(gives, own)]
        forms = ["pair" if isinstance(gives, tuple) and len(gives) == 2 else "constant"]
        forms += ["variable"] * 2 * bool(variables) + ["draw"] * 2 * (
            language.draws and gives == NUMBER
        )
        if depth:
            forms += ["let", "let", "if", "if", "call"] + ["apply"] * 4 * bool(
                language.giving(gives)
            )
            forms += ["require"] * language.errors + ["recursion"] * 2 * language.recursion
        match pick(draw, forms):
            case "pair":
                assert isinstance(gives, tuple)
                return Pair(operand(gives[0]), operand(gives[1]))
            case "variable":
                index, path = pick(draw, variables)
                found: Term = Env(index)
                for side in path:
                    found = Prim((FST, SND)[side], found)
                return found
            case "draw":
                return Random()
            case "apply":
                f = pick(draw, language.giving(gives))
                return Prim(f.primitive, operand(f.takes))
            case "let":
                bound = draw(types())
                return Let(operand(bound), operand(gives, (bound, *scope)))
            case "if":
                test = comparison() if pick(draw, (False, True)) else operand(BOOLEAN)
                return If(test, operand(gives), operand(gives))
            case "require":
                return Prim(SND, Pair(Prim(REQUIRE, comparison()), operand(gives)))
            case "call":
                takes = draw(types())
                return Call(self.define(operand(gives, (takes,))), operand(takes))
            case "recursion":
                name = self.recursive_function(gives, language.inside_recursion())
                return Call(name, Pair(Const(Fraction(pick(draw, range(4)))), operand(gives)))
            case _:
                return Const(draw(values(gives)))

    def define(self, body: Term) -> str:
        name = f"f{len(self.definitions)}"
        self.definitions[name] = body
        return name

    def recursive_function(self, gives: Type, language: Language) -> str:
        """f ⟨n, x⟩ := if stop then x else let y = f ⟨n - 1, step⟩ in finish"""
        n, x, scope = Prim(FST, Env(0)), Prim(SND, Env(0)), ((NUMBER, gives),)
        stop = Prim(LE, Pair(n, Const(Fraction(0))))
        if language.draws and pick(self.draw, (False, True)):
            stop = Prim(LT, Pair(Random(), Const(Fraction(pick(self.draw, (2, 3)), 4))))
        step = self.term(gives, scope, language, depth=1)
        finish = self.term(gives, (gives, *scope), language, depth=1)
        again = Call(
            f"f{len(self.definitions)}", Pair(Prim(SUB, Pair(n, Const(Fraction(1)))), step)
        )
        return self.define(If(stop, x, Let(again, finish)))
