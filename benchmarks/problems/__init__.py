"""Programs with known answers. The tests and the benchmarks share them."""

from benchmarks.problems import hierarchical, mixed, modes, reliability, standard

STANDARD = standard.PROBLEMS
HARDER = reliability.PROBLEMS | mixed.PROBLEMS | modes.PROBLEMS | hierarchical.PROBLEMS
PROBLEMS = STANDARD | HARDER
