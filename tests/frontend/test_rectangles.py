"""On rectangles even constants are unknown. No primitive may then take a good run for ⊥."""

import pytest

from arrows.bottom import BottomArrow
from arrows.bottom_star import run
from arrows.failure import Bottom
from arrows.primitive import Located
from arrows.primitives.structures import Builtin
from arrows.starred import Starred
from drbayes import lower
from semantics.interpret import interpret
from sets.rectangles import rectangle
from tests.frontend.plain_python import model_of
from tests.frontend.test_meaning import BODIES, EXPRESSIONS, PRELUDE


class Watching(BottomArrow):
    def arr(self, f):
        if not isinstance(f.primitive if isinstance(f, Located) else f, Builtin):
            return super().arr(f)

        def watched(x):
            y = f(x)
            if not isinstance(y, Bottom):
                image = f.image(rectangle(x))
                assert not image.is_empty, f"{f.name} loses {x}"
                assert x in f.preimage(rectangle(x), image), f"{f.name} loses {x}"
            return y

        return watched


@pytest.mark.parametrize(
    "source",
    [PRELUDE + line for line in EXPRESSIONS]
    + [s for name, s in BODIES.items() if "long" not in name],
    ids=range(len(EXPRESSIONS) + len(BODIES) - 1),
)
def test_no_good_run_is_lost(source):
    lowered = lower(model_of(source), fold=False)
    run(interpret(lowered, Starred(Watching())), [0.7, 0.6, 0.3, 0.8, 0.45] * 40)
