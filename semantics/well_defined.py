"""Definition 3: a program is well-defined if interpreting it ends.

That is so when it is closed, and every cycle of calls passes through an arm of an `if`.
"""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

from semantics.errors import ProgramError
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term


def check_well_defined(program: Program) -> None:
    """Raises `ProgramError` unless it is."""
    _unguarded_calls(program, program.main, 0)
    calls = {name: _unguarded_calls(program, body, 1) for name, body in program.definitions.items()}
    try:
        TopologicalSorter(calls).prepare()
    except CycleError as error:
        callee, caller, *_ = cycle = error.args[1]
        through = "".join(f" through `{name}`" for name in cycle[1:-1][:1])
        raise ProgramError(
            f"`{callee}` calls itself{through} with no `if` to stop it: give it a base case",
            calls[caller][callee].site,
        ) from None


def _unguarded_calls(program: Program, root: Term, bindings: int) -> dict[str, Call]:
    found: dict[str, Call] = {}
    pending = [(root, bindings, False)]
    while pending:
        term, depth, guarded = pending.pop()
        match term:
            case Env(index):
                if not 0 <= index < depth:
                    raise ProgramError(f"env {index} is unbound: {depth} bindings are in scope")
            case Prim(_, argument):
                pending.append((argument, depth, guarded))
            case Pair(left, right):
                pending += (left, depth, guarded), (right, depth, guarded)
            case Const() | Random():
                pass
            case Let(bound, body):
                pending += (bound, depth, guarded), (body, depth + 1, guarded)
            case If(test, then, otherwise):
                pending += (test, depth, guarded), (then, depth, True), (otherwise, depth, True)
            case Call(name, argument, site):
                if name not in program.definitions:
                    raise ProgramError(f"`{name}` is called but not defined", site)
                if not guarded:
                    found[name] = term
                pending.append((argument, depth, guarded))
            case _:
                raise ProgramError(f"{term!r} is not a term: a constant is written Const(...)")
    return found
