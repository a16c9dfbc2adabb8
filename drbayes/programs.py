"""`@program`, and the let-calculus program that a model stands for."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import linecache
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, overload

from arrows.failure import Site
from arrows.settings import own_settings
from drbayes import draws
from drbayes.running import run_once
from semantics.errors import ProgramError
from semantics.python.blocks import folding
from semantics.python.lowering import lower_model
from semantics.python.marks import PROGRAM, unwrapped
from semantics.python.refusals import of_model
from semantics.python.source import read
from semantics.terms import Program, Term
from semantics.well_defined import check_well_defined

F = TypeVar("F", bound=Callable[..., Any])


@overload
def program(source: str, namespace: dict[str, Any] | None = None, /) -> Callable[..., Any]: ...
@overload
def program(source: Program | Term, /) -> Callable[[], Any]: ...
@overload
def program(source: F, /) -> F: ...
def program(source: Any, namespace: dict[str, Any] | None = None, /) -> Any:
    """Read a Python function as a program. Calling the result runs it forward once.

    A string is run as Python, and the last function that it defines is the program. It sees
    `namespace`, such as `globals()`, or by default the draws, `require`, `fail` and `math`.
    A term or a `Program` of the let-calculus is taken as it is.

    >>> coin = program("def coin(p): return flip(p)")
    >>> coin(1.0)
    True
    """
    if isinstance(source, str):
        source = _defined_by(source, namespace)
    source = unwrapped(source)

    def forward(*args: Any, **kwargs: Any) -> Any:
        with own_settings():
            return run_once(lower(source, args, kwargs))

    if isinstance(source, Program | Term):
        lower(source)
    elif not callable(source):
        raise ProgramError(of_model(source))
    else:
        functools.update_wrapper(forward, source)
    if isinstance(source, FunctionType):
        # Read now, before the file can change. If that fails, the first use says so.
        with contextlib.suppress(ProgramError):
            read(source)
    setattr(forward, PROGRAM, (forward, source))
    return forward


setattr(program, PROGRAM, ())


def lower(
    model: Any,
    args: Sequence[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    *,
    fold: bool = True,
) -> Program:
    """The closed, well-defined program for one call of `model`, with its data as they are now.

    Constant expressions become the doubles that Python makes of them, unless `fold` is false.
    """
    source = unwrapped(model)
    if not isinstance(source, Program | Term):
        return _lowered(source, args, kwargs or {}, fold, free=False)
    if args or kwargs:
        raise ProgramError("a program that is built from terms takes no arguments")
    lowered = source if isinstance(source, Program) else Program(source)
    check_well_defined(lowered)
    return lowered


def lower_function(function: Callable[..., Any], *, fold: bool = True) -> Program:
    """Like `lower`, with the parameters left free as the input stack `(first, (second, ()))`.

    A parameter is free even if it has a default. To fix one, use `functools.partial`.

    >>> from arrows import BOTTOM_ARROW
    >>> from semantics import interpret
    >>> area = lower_function(program("def area(width, height): return width * height"))
    >>> interpret(area, BOTTOM_ARROW)((3, (4, ())))
    12
    """
    source = unwrapped(function)
    if isinstance(source, Program | Term):
        return lower(source)
    return _lowered(source, (), {}, fold, free=True)


def _lowered(
    model: Any, args: Sequence[Any], kwargs: Mapping[str, Any], fold: bool, free: bool
) -> Program:
    try:
        with own_settings(), folding(fold):
            return lower_model(model, args, kwargs, free)
    except ProgramError as error:
        # It names the user's line, which dozens of the front end's frames would only bury.
        raise error.with_traceback(None) from None


def _defined_by(text: str, namespace: dict[str, Any] | None) -> Any:
    text = textwrap.dedent(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    file = f"<program {hashlib.sha256(ascii(text).encode()).hexdigest()[:8]}>"
    try:
        code, tree = compile(text, file, "exec", dont_inherit=True), ast.parse(text)
    except SyntaxError as error:
        column = (error.offset or 1) - 1
        site = Site(file, error.lineno or 1, (error.text or "").rstrip("\n"), column, column + 1)
        raise ProgramError(f"this is not Python: {error.msg}", site) from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise ProgramError(f"Python cannot compile this string: {error}") from None
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
    if not names:
        raise ProgramError("the string defines no function: begin it with `def model():`")
    linecache.cache[file] = len(text), None, [line + "\n" for line in text.split("\n")], file
    if namespace is None:
        namespace = {name: getattr(draws, name) for name in draws.__all__}
        namespace |= {"math": math, "Fraction": Fraction, "NamedTuple": NamedTuple}
        namespace |= {"program": program, "__name__": "__program__"}
    exec(code, namespace)
    return namespace[names[-1]]
