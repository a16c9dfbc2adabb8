"""Where a call on random values has no rule, the sampler has the library run it once for each run.

Its result is then `Deferred`: the calls that would make it, and the random numbers that they read.
More calls can be put on top, so a DataFrame or a date never has to be a value. Once a call gives a
number, that is one slot of the tape.

- `steps` is a call, and how to run it on one run's numbers.
- `layouts` finds the shape that its results share, and reads one into it.
- `staged` puts both on the tape.
"""

from semantics.python.deferral.staged import as_gap as as_gap
from semantics.python.deferral.staged import can_defer as can_defer
from semantics.python.deferral.staged import deferred as deferred
from semantics.python.deferral.staged import is_unpacking as is_unpacking
