"""The Python front end: it reads a function and lowers it to the let-calculus of Fig. 2.

| Module                                   | Job                                             |
|------------------------------------------|-------------------------------------------------|
| `source`, `scopes`, `aliases`            | find a function's text, and analyse it          |
| `data`                                   | Python objects to values, and back              |
| `blocks`, `flow`, `context`              | build terms with named variables and jumps      |
| `expressions`, `comprehensions`, `calls` | lower expressions                               |
| `statements`, `assignments`              | lower statements                                |
| `library`, `refusals`                    | the functions that a program may, and may not, call |
| `lowering`                               | one definition for each function                |
"""

from semantics.python.data import from_value, to_value

__all__ = ["from_value", "to_value"]
