"""A program's result must be an ordinary value, though those of its functions need not be."""

from __future__ import annotations

from arrows.depth import recursive
from arrows.primitives.opening import OPEN
from arrows.staging.arrow import Apply, Code, Compose, Ifte, Lazy

_OPEN = Apply(OPEN, None)


def with_result_opened(program: Code) -> Code:
    """`program` and then `OPEN`, which goes into each branch so that a tail call stays one."""
    done: dict[Code, Code] = {}

    @recursive
    def ended(code: Code) -> Code:
        if code not in done:
            if isinstance(code, Compose):
                done[code] = Compose(code.first, ended(code.second))
            elif isinstance(code, Ifte):
                done[code] = Ifte(code.test, ended(code.then), ended(code.otherwise))
            elif isinstance(code, Lazy):
                done[code] = Lazy(lambda: ended(code.forced))
            else:
                done[code] = Compose(code, _OPEN)
        return done[code]

    return ended(program)
