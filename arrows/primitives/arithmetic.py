"""Python's arithmetic, gathered: the operators, `abs`, `min`, `max`, and rounding to integers."""

from arrows.primitives.basic import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SQUARE, SUB, TO_REAL
from arrows.primitives.exponentiation import POW
from arrows.primitives.integers import CEIL, FLOOR, FLOORDIV, MOD, ROUND, TRUNC

__all__ = [
    "ABS",
    "ADD",
    "CEIL",
    "DIV",
    "FLOOR",
    "FLOORDIV",
    "MAX",
    "MIN",
    "MOD",
    "MUL",
    "NEG",
    "POW",
    "ROUND",
    "SQUARE",
    "SUB",
    "TO_REAL",
    "TRUNC",
]
