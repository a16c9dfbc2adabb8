"""The Python front end: it reads a function and lowers it to the let-calculus of Fig. 2.

- `source` finds a function's text, and `scopes` resolves its variables.
- `aliases`, `sharing` and `results` find where a change in place could be seen from elsewhere.
- `data` turns Python objects into values, and back.
- `blocks`, `flow` and `context` build terms with named variables, jumps and loops.
- `expressions`, `conditions`, `comprehensions`, `calls`, `library_calls`, `closures`, `statements`
  and `assignments` hold the rule for each construct, and `lowering` ties them together.
- `library` and `marks` say what a program may call, and `refusals` what to write instead.
"""

from semantics.python.data import from_value, to_value
