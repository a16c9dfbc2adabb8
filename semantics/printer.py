"""The let-calculus in the notation of Fig. 2.

>>> from arrows.primitives.arithmetic import ADD
>>> print(show(Let(Random(), Prim(ADD, Pair(Env(0), Const(1))))))
let random
add ⟨env 0, 1⟩
"""

from __future__ import annotations

import reprlib
from textwrap import indent
from typing import Any, assert_never

from arrows.depth import recursive
from arrows.primitive import Primitive
from arrows.primitives.plumbing import Constant
from arrows.primitives.store import Label
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term
from sets.values import Tagged, Value

_WIDTH = 72
_MOST_FIELDS = 8


def show(program: Program | Term) -> str:
    """The definitions, and then the main term. The body of a `let` is the lines below it."""
    if not isinstance(program, Program):
        program = Program(program)
    definitions = [
        _headed(f"{name} :=", _term(body)) + ";" for name, body in program.definitions.items()
    ]
    return "\n".join([*definitions, _term(program.main)])


def _fits(text: str) -> bool:
    return len(text) <= _WIDTH and "\n" not in text


def _headed(head: str, text: str) -> str:
    return f"{head} {text}" if _fits(text) else f"{head}\n{indent(text, '  ')}"


@recursive
def _term(term: Term) -> str:
    match term:
        case Let(bound, body):
            return f"{_headed('let', _term(bound))}\n{_term(body)}"
        case Env(index):
            return f"env {index}"
        case If(test, then, otherwise):
            pieces = zip(("if", "then", "else"), (test, then, otherwise), strict=True)
            lines = [_headed(word, _term(part)) for word, part in pieces]
            return " ".join(lines) if _fits(" ".join(lines)) else "\n".join(lines)
        case Pair(left, right):
            a, b = _term(left), _term(right)
            return f"⟨{a}, {b}⟩" if _fits(a + b) else f"⟨{indent(f'{a},{chr(10)}{b}', ' ')[1:]}⟩"
        case Call(name, argument):
            return _applied(name, argument)
        case Prim(primitive, argument):
            return _applied(_name(primitive), argument)
        case Const(value):
            return _value(value)
        case Random():
            return "random"
        case _:
            assert_never(term)


def _name(primitive: Primitive[Any, Any]) -> str:
    """Fig. 7c has a `const b` for each b, and a `π j` for each j."""
    if isinstance(primitive, Constant):
        return f"const[{_value(primitive.value)}]"
    return f"label[{primitive.j.path}]" if isinstance(primitive, Label) else primitive.name


def _applied(name: str, argument: Term) -> str:
    text = _term(argument)
    atomic = isinstance(argument, Pair | Const | Random)
    return _headed(name, text if atomic else f"({indent(text, ' ')[1:]})")


@recursive
def _value(value: Value) -> str:
    if isinstance(value, Tagged):
        tag = getattr(value.tag, "__name__", None) or str(value.tag)
        return tag + _value(value.fields)
    if isinstance(value, tuple):
        more = ["…"] if len(value) > _MOST_FIELDS else []
        return f"⟨{', '.join([*map(_value, value[:_MOST_FIELDS]), *more])}⟩"
    return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
