"""The Python front end: it reads a function and lowers it to the let-calculus of Fig. 2.

- `source` finds a function's text, and `scopes` resolves its variables.
- `desugaring` simplifies it, by `shorthand`, `hoisting`, `inlining`, `items` and `references`, with
  the nodes in `syntax`. `helpers` tells it what the function's globals are.
- `aliases`, `sharing` and `results` find where a change in place could be seen from elsewhere.
- `data` turns Python objects into values, and `objects` turns them back. `instances` and `classes`
  are for the user's own classes, and `scalars` finds the numbers that may be NumPy's.
- `blocks`, `flow` and `context` build terms with named variables, jumps and loops.
- `expressions`, `conditions`, `comprehensions`, `calls`, `arguments`, `library_calls`, `closures`,
  `statements` and `assignments` hold the rule for each construct, and `lowering` joins them.
- `operations` is the primitive behind each operator and library call. On constants it runs the real
  thing (`constants`, within `purity` and `sizes`), and otherwise one of the `rules`.
  `series` and `frames` keep the labels of pandas, and `prelude` has rules that are programs.
  With no rule, `deferral` has the library called run by run. `applying` and `callbacks` let a
  library call the user's functions.
- `library`, `numpy_library` and `marks` say what a program may call on random values, and
  `refusals` and `equivalents` what to write instead.
"""

from semantics.python.data import to_value
from semantics.python.objects import from_value
