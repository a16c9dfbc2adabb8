"""Fig. 2: the one semantic function, for every arrow."""

from __future__ import annotations

from typing import TypeVar, assert_never

from arrows.depth import recursive
from arrows.primitive import Located
from arrows.primitives.plumbing import FST, ID, SND, Constant
from arrows.protocol import Arrow, RandomArrow
from semantics.errors import ProgramError
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term

C = TypeVar("C")


def interpret(program: Program | Term, arrow: Arrow[C]) -> C:
    """The meaning of a well-defined program: a computation that takes the empty stack, `()`."""
    if not isinstance(program, Program | Term):
        raise TypeError(f"{program!r} is not a term: for a Python function, pass `lower(model)`")
    if not isinstance(program, Program):
        program = Program(program)
    definitions = program.definitions
    functions: dict[str, C] = {}
    unfinished: set[str] = set()
    variables = [arrow.arr(FST)]

    def function(name: str) -> C:
        if name not in functions:
            if name in unfinished:
                raise ProgramError(f"{name} calls itself with no `if` to stop it")
            unfinished.add(name)
            functions[name] = meaning(definitions[name])
        return functions[name]

    def variable(index: int) -> C:
        while len(variables) <= index:
            variables.append(arrow.compose(arrow.arr(SND), variables[-1]))
        return variables[index]

    @recursive
    def meaning(term: Term) -> C:
        match term:
            case Let(bound, body):
                return arrow.compose(arrow.pair(meaning(bound), arrow.arr(ID)), meaning(body))
            case Env(index):
                return variable(index)
            case If(test, then, otherwise):
                return arrow.ifte(
                    meaning(test),
                    arrow.lazy(lambda: meaning(then)),
                    arrow.lazy(lambda: meaning(otherwise)),
                )
            case Pair(left, right):
                return arrow.pair(meaning(left), meaning(right))
            case Call(name, argument):
                return arrow.compose(meaning(Pair(argument, Const(()))), function(name))
            case Prim(primitive, argument, site):
                located = primitive if site is None else Located(primitive, site)
                return arrow.compose(meaning(argument), arrow.arr(located))
            case Const(value):
                return arrow.arr(Constant(value))
            case Random():
                if not isinstance(arrow, RandomArrow):
                    raise ProgramError(
                        "this program draws, so its arrow needs a `random` method: "
                        "write one, or use Starred(arrow)"
                    )
                draw: C = arrow.random()
                return draw
            case _:
                assert_never(term)

    return meaning(program.main)
