"""What to tell someone whose program is outside the language: the cause, and what to write."""

from __future__ import annotations

import ast
import difflib
import functools
import inspect
import sys
from collections.abc import Iterable
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from semantics.python.equivalents import DRAWS, INSTEAD, OBSERVE, draw_like, ours_for

_LIBRARIES = frozenset(
    {"drbayes", "jax", "matplotlib", "numpy", "numpyro", "pandas", "pymc", "pyro", "scipy", "torch"}
)
_OPTIONS = "n seed timeout given workers executor rtol depth splits arrow".split()  # noqa: SIM905
_CHANGE_BY_RETURN = "pass the value in as an argument, and return the new one"
IN_PLACE = "`inplace=True` is for pandas alone, and here for constants: assign the result"
_SYNTAX: dict[type[ast.AST], str] = {
    ast.Try: "`try`: test for the case with `if`, or rule it out with require(...)",
    ast.With: "`with`: a model needs no context, so write its body alone, and open files outside",
    ast.Global: f"`global`: {_CHANGE_BY_RETURN}",
    ast.Nonlocal: f"`nonlocal` where it is passed on or recursive: {_CHANGE_BY_RETURN}",
    ast.Delete: "`del`: leave the variable be, or build a new list",
    ast.ClassDef: "a class definition: define it outside the program",
    ast.Match: "`match` on anything but constants: write if, elif and else",
    ast.Yield: "`yield`: append to a list, and return it",
    ast.YieldFrom: "`yield from`: extend a list, and return it",
    ast.NamedExpr: "`:=` here: assign on a line of its own",
    ast.FormattedValue: "`!r`, `!s` or `=` in an f-string: leave it out",
    ast.GeneratorExp: "a generator here: write it in [brackets], or inside sum, any or the like",
    ast.Constant: "this constant: use real numbers, booleans, strings and None",
}
_BUILTINS = {
    "print": "a program runs on sets of values, so it cannot print: return what you want to see",
    "input": "a program cannot ask for input: pass it in as an argument",
    "open": "a program cannot open files: read the data outside, and pass it in",
    "map": "write a comprehension in place of this `map`: [f(x) for x in xs]",
    "filter": "write a comprehension in place of `filter`: [x for x in xs if f(x)]",
    "next": "`next` takes a generator expression here: write one, or a `for` with a `break`",
}


def closest(name: str, known: Iterable[str]) -> str:
    matches = difflib.get_close_matches(name, sorted(known), 1, 0.75)
    return f": did you mean `{matches[0]}`?" if matches else ""


def _module_of(x: object) -> str:
    if isinstance(x, ModuleType):
        return x.__name__
    if isinstance(x, FunctionType):
        return str(x.__globals__.get("__name__", "__main__"))
    if isinstance(x, functools.partial):
        return "__main__"
    receiver = getattr(x, "__self__", None)
    if isinstance(x, MethodType) and not is_library(x.__func__):
        return _module_of(x.__func__)
    if receiver is not None:
        return _module_of(receiver)
    return getattr(x, "__module__", None) or type(x).__module__


def is_library(x: object) -> bool:
    """Whether `x` is part of Python or of a numerical library, whose code is not a program's."""
    module = _module_of(x)
    package = module.partition(".")[0]
    if package in _LIBRARIES:
        return not module.startswith("drbayes.floats.")  # those are written as programs
    # A user's own module may have the name of a standard one, such as `test` or `code`.
    file = getattr(sys.modules.get(module), "__file__", None)
    home = inspect.__file__.removesuffix("inspect.py")
    return package in sys.stdlib_module_names and (file is None or file.startswith(home))


def of_syntax(node: ast.AST) -> str:
    construct = _SYNTAX.get(type(node), f"this construct ({type(node).__name__})")
    return f"a program cannot use {construct}"


def of_name(name: str, known: Iterable[str]) -> str:
    problem = f"`{name}` is not defined"
    if name in DRAWS or name in ("require", "fail"):
        return f"{problem}: write `from drbayes import {name}`"
    if name in ("math", "np"):
        return f"{problem}: write `import {'numpy as np' if name == 'np' else name}`"
    if advice := ours_for(name):
        return problem + advice
    if hasattr(sys.modules["math"], name) and len(name) > 1:
        return f"{problem}: write `from math import {name}`"
    return problem + closest(name, known)


def of_attribute(owner: object, quoted: str, name: str) -> str:
    is_module = isinstance(owner, ModuleType)
    known = dir(owner) if is_module else getattr(owner, "__dict__", ())
    advice = ours_for(name) if is_module and _module_of(owner) == "drbayes" else ""
    return f"`{quoted}` has no `{name}`{advice or closest(name, known)}"


def of_function(target: Any) -> str:
    module = ".".join(part.lstrip("_") for part in _module_of(target).split(".")[:2])
    name = getattr(target, "__name__", None) or getattr(target, "name", type(target).__name__)
    if module == "builtins" and name in _BUILTINS:
        return _BUILTINS[name]
    if name in INSTEAD and is_library(target):
        return f"a program cannot call `{name}` of {module}: write {INSTEAD[name]}"
    if module.startswith("drbayes"):
        return f"`{name}` runs programs, so call it outside: in here, just call the other program"
    draws = {"random", "secrets", "stats", "pymc", "distributions"}
    if is_library(target) and draws & set(module.split(".")):
        family = getattr(getattr(target, "__self__", target), "name", name)
        draw = draw_like(str(family)) or draw_like(name)
        instead = draw or "random(), normal(mean, sd) or another draw"
        return (
            f"`{name}` of {module} draws where Dr. Bayes cannot see it: "
            f"write {instead}, imported from drbayes"
        )
    if isinstance(target, ModuleType):
        advice = ": write `from drbayes import random`" if name == "random" else ""
        return f"`{name}` is a module, which cannot be called{advice}"
    if isinstance(target, type) and not is_library(target):
        return f"a program cannot build a {name}: make it a dataclass, with no base of a library's"
    if hasattr(target, "cache_info"):
        return f"a program cannot call the cached function `{name}`: remove the cache"
    return (
        f"a program cannot call `{name}` of {module}: compute it outside and pass the result in, "
        "or write it as a function, with loops and `math`"
    )


def of_making(kind: type) -> str:
    return (
        f"a program can run the `__init__` of {kind.__name__} only in a statement, in its own "
        "file, and if it has no `*` or `**`: or make the class a plain dataclass"
    )


def of_function_attribute(function: str, name: str) -> str:
    if function == "random":
        draw = draw_like(name) or "random()"
        return f"`random` here is the draw of drbayes, not the module: write {draw}"
    return f"`{function}` is a function and has no `{name}`: call it, as in {function}(...)"


def of_calling_a_value(name: str) -> str:
    return f"`{name}` is a value, not a function: to index it write [...], and to multiply, *"


def of_iterator(name: str) -> str:
    return f"`{name}` gives an iterator, which can be read only once: write list({name}(...))"


def of_misplaced_change(method: str) -> str:
    if method.startswith("pop"):
        return f"`{method}` changes its list, so give it a line of its own: item = xs.{method}()"
    advice = "sorted(xs) for a new list" if method == "sort" else "a new list with + or [...]"
    return f"`{method}` works in place and gives None: put it on its own line, or write {advice}"


def of_random_operands(target: object) -> str:
    """For a function that a program can call on constants alone."""
    name = getattr(target, "__name__", type(target).__name__)
    if name in ("str", "format"):
        return "a program cannot write random floats as text: return them, and format them outside"
    if name in ("pdf", "logpdf", "pmf", "logpmf"):
        return f"a program cannot call `{name}` on a random value: {OBSERVE}"
    advice = "it as a function, with loops and `math`"
    if name in ("cdf", "sf"):
        advice = "it with math.erf or scipy.special.ndtr"
    return f"a program cannot call `{name}` on a random value: write {INSTEAD.get(name, advice)}"


def of_method(name: str) -> str:
    """For a method that a program can call on constants alone."""
    return of_random_operands(SimpleNamespace(__name__=name))


def of_member(owner: object, name: str) -> str:
    if name in ("sample", "rvs"):
        if owner is None or isinstance(owner, int | float):
            return f"a draw of drbayes is already a number: leave out `.{name}()`"
        draw = draw_like(getattr(getattr(owner, "dist", None), "name", "choice")) or "a draw"
        return f"`{name}` draws where Dr. Bayes cannot see it: write {draw}, imported from drbayes"
    return (
        f"a program cannot use `{name}`, which may change its object, read or write a file, or run "
        "code that Dr. Bayes cannot see: use it outside, and pass the result in"
    )


def of_plain_member(name: str) -> str:
    return (
        f"a number or a string has no `{name}`, and a member of an IntEnum or a StrEnum is held as "
        "one: derive the class from Enum alone"
    )


def of_no_member(owner: object, name: str) -> str:
    known = [member for member in dir(owner) if isinstance(member, str)]
    return f"this {type(owner).__name__} has no `{name}`{closest(name, known)}"


def of_arguments(
    target: Any, expected: inspect.Signature, problem: str, named: Iterable[str], labelled: bool
) -> str:
    name, keywords = target.__name__, set(named)
    usage = f"{name}({', '.join(p for p in expected.parameters if p != 'size')})"
    if name in DRAWS and keywords & {"observed", "obs"}:
        return f"a draw cannot be observed: {OBSERVE}"
    if name in DRAWS and labelled and name != "choice":
        return f"a draw takes no name: write {usage}"
    if "size" in expected.parameters and ("shape" in keywords or "too many" in problem):
        return f"for several draws, write {usage[:-1]}, size=n)".replace("(, ", "(")
    if name == "require" and "too many" in problem:
        return "require takes one condition: join several with `and`"
    if name == "exponential" and keywords & {"rate", "lam", "lambd"}:
        return "exponential takes a scale, which is its mean: write exponential(1 / rate)"
    return f"{problem}: write {usage}"


def of_model_arguments(problem: str) -> str:
    """What to add to Python's account of a call that `sample` or its kin could not make."""
    for option in _OPTIONS:
        if problem.startswith("missing") and problem.endswith(repr(option)):
            return (
                f"; pass it by position, as in sample(model, 5), since `{option}=` may be "
                "taken for an option"
            )
    if "unexpected keyword" in problem:
        return "; it is neither a parameter of the model nor an option of this call"
    return "; its arguments go after it, as in sample(model, data), and options go by keyword"


def of_model(model: object) -> str:
    if callable(model):
        name = getattr(model, "__name__", type(model).__name__)
        return f"`{name}` is not a program: write a function with `def` that calls it"
    return (
        f"expected a program, not a {type(model).__name__}: pass the function itself and then "
        "its arguments, as in sample(model, data) and not sample(model(data))"
    )
