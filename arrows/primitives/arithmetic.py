"""Python's arithmetic, gathered: the operators, `abs`, `min`, `max`, and rounding to integers."""

from arrows.primitives.basic import ABS as ABS
from arrows.primitives.basic import ADD as ADD
from arrows.primitives.basic import DIV as DIV
from arrows.primitives.basic import MAX as MAX
from arrows.primitives.basic import MIN as MIN
from arrows.primitives.basic import MUL as MUL
from arrows.primitives.basic import NEG as NEG
from arrows.primitives.basic import SQUARE as SQUARE
from arrows.primitives.basic import SUB as SUB
from arrows.primitives.basic import TO_REAL as TO_REAL
from arrows.primitives.exponentiation import POW as POW
from arrows.primitives.integers import CEIL as CEIL
from arrows.primitives.integers import FLOOR as FLOOR
from arrows.primitives.integers import FLOORDIV as FLOORDIV
from arrows.primitives.integers import MOD as MOD
from arrows.primitives.integers import ROUND as ROUND
from arrows.primitives.integers import TRUNC as TRUNC
