"""Which of a library's functions and objects depend on their operands alone, and change nothing.

Only those may be run while a program is being read or staged, since that happens any number of
times, and not once for each run.
"""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import EnumMeta
from functools import lru_cache
from types import BuiltinMethodType, MethodType, ModuleType
from typing import Any

import numpy as np


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MODULES = tuple(
    f"{module}."
    for module in names(
        "math statistics fractions itertools operator collections datetime numpy pandas "
        "scipy.special scipy.linalg scipy.stats scipy.spatial scipy.interpolate scipy.integrate "
        "scipy.optimize scipy.signal scipy.ndimage scipy.fft"
    )
)
_IMPURE_MODULES = tuple(
    f"{module}."
    for module in names(
        "numpy.random numpy.testing numpy.ctypeslib numpy.f2py numpy.lib.npyio numpy.lib.format "
        "numpy.lib.stride_tricks numpy.core.internal pandas.io pandas.plotting pandas.testing "
        "pandas.config scipy.stats.qmc scipy.stats.sampling scipy.linalg.interpolative"
    )
)
_ONLY = {
    "builtins": names(
        "abs all any bin bool chr dict divmod float format frozenset hex int len list max min oct "
        "ord pow range round set slice sorted str sum tuple"
    ),
    "bisect": names("bisect bisect_left bisect_right"),
    "copy": names("copy deepcopy"),
    "heapq": names("nlargest nsmallest merge"),
    "re": names("escape findall split sub"),
    "operator": names("abs add floordiv mod mul neg pow sub truediv eq ge gt le lt ne itemgetter"),
    "collections": names("Counter OrderedDict defaultdict deque"),
}
_DRAWS = names(
    "rvs sample samples rvs_ratio_uniforms rand randn random kde_random integrate_box qmc_quad "
    "quadratic_assignment BootstrapMethod MonteCarloMethod PermutationMethod"
)
_STEPPERS = names("ode complex_ode BDF DOP853 LSODA RK23 RK45 Radau BFGS SR1")
"""Using one of these changes it."""
_CLOCK = names("now today utcnow")
_INPUT_AND_OUTPUT = names(
    "dump tofile fromfile fromregex genfromtxt memmap info test plot hist boxplot to_csv to_excel "
    "to_json to_pickle to_parquet to_feather to_hdf to_sql to_stata to_orc to_xml to_html to_latex "
    "to_markdown to_string to_clipboard to_iceberg ExcelFile ExcelWriter HDFStore"
)
_SETTINGS = names("errstate printoptions option_context reset_option describe_option")
_CHANGES = names("add_newdoc copyto fill_diagonal place put put_along_axis putmask setitem shuffle")
_UNSET_MEMORY = names("empty empty_like ndarray")
_IMPURE = _DRAWS | _STEPPERS | _CLOCK | _INPUT_AND_OUTPUT | _SETTINGS | _CHANGES
_IMPURE_STARTS = tuple(
    names(
        "_ read_ load save show_ seterr geterr get_opt set_opt set_print get_print setbuf set_eng"
    )
)
_CHANGING_METHODS = names(
    "append appendleft byteswap clear difference_update discard extend extendleft fill insert "
    "intersection_update isetitem move_to_end partition pop popitem popleft remove resize reverse "
    "rotate setdefault setfield setflags sort symmetric_difference_update update"
)
_TABLES = ("crosstab", "pivot_table")
_CALL_BY_NAME = ("agg", "aggregate", "apply", "transform", *_TABLES)
"""These take the names of methods to call."""
_SEEDS = names("random_state rng seed")
_WRITING_KEYWORDS = ("out", "inplace", "overwrite")


@lru_cache(maxsize=1024)
def _is_pure_module(module: str) -> bool:
    name = "".join(f"{part.lstrip('_')}." for part in module.split("."))
    return name.startswith(_MODULES) and not name.startswith(_IMPURE_MODULES)


def is_inert(x: object) -> bool:
    """Whether `x` is a library's object, such as a DataFrame, that reading does not change."""
    if "pandas" in sys.modules and isinstance(x, sys.modules["pandas"].DataFrame):
        return True
    is_steady = type(x).__name__ not in _DRAWS | _STEPPERS and not hasattr(x, "__next__")
    return is_steady and _is_pure_module(type(x).__module__)


def is_pure_name(name: str) -> bool:
    return name == "_asdict" or not (name in _IMPURE or name.startswith(_IMPURE_STARTS))


def is_pure_member(owner: object, name: str) -> bool:
    """Whether reading or calling `owner.name` runs no code but a library's, and changes nothing."""
    kind = owner if isinstance(owner, type) else type(owner)
    home = next((base for base in kind.__mro__ if name in vars(base)), None)
    if home is None:
        return not name.startswith("_")  # a column, or a field of the object's own
    if home.__module__ not in ("builtins", "enum") and not _is_pure_module(home.__module__):
        member = vars(home)[name]
        return name == "_asdict" or not (callable(member) or hasattr(member, "fget"))
    is_pandas = home.__module__.startswith("pandas")
    sets = name in ("add", "at", "subtract") or name.startswith(("add_", "set_"))
    changes = name in _CHANGING_METHODS or (sets and not is_pandas)
    return issubclass(kind, str) or (is_pure_name(name) and not changes)


def is_pure(function: Any) -> bool:
    if isinstance(function, EnumMeta | np.ufunc):
        return True
    name = getattr(function, "__name__", "")
    receiver = getattr(function, "__self__", None)
    if isinstance(function, MethodType | BuiltinMethodType) and not isinstance(
        receiver, ModuleType | None
    ):
        known = is_inert(receiver) or isinstance(receiver, str) or is_pure(receiver)
        return known and is_pure_member(receiver, name) and not _draws_inside(receiver, name)
    if (kind := getattr(function, "__objclass__", None)) is not None:
        return is_pure(kind) and is_pure_member(kind, name)
    module = (getattr(function, "__module__", None) or "").lstrip("_")
    if module in _ONLY:
        return name in _ONLY[module]
    if name in (("count", "cycle", "tee") if module == "itertools" else _UNSET_MEMORY):
        return False
    return _is_pure_module(module) and is_pure_name(name) and not _takes_a_seed(function)


def _takes_a_seed(function: Any) -> bool:
    """Itself, or by a function that it calls by default, as `stats.fit` does."""
    if not inspect.isfunction(function):
        return False  # a distribution takes one for its `rvs` alone
    parameters = inspect.signature(function).parameters
    defaults = (x.default for x in parameters.values())
    return not _SEEDS.isdisjoint(parameters) or any(map(_takes_a_seed, defaults))


def _draws_inside(receiver: object, name: str) -> bool:
    """SciPy resamples at random, and integrates a multivariate density by Monte Carlo."""
    if name == "resample":
        return not type(receiver).__module__.startswith("pandas")
    return name.endswith("cdf") and type(receiver).__name__.startswith("multivariate")


def _texts_in(x: object) -> Iterator[str]:
    if isinstance(x, str):
        yield x
    elif isinstance(x, list | tuple | set | dict):
        for part in x.values() if isinstance(x, dict) else x:
            yield from _texts_in(part)


def variables_in(query: str) -> list[str]:
    """What follows each `@`."""
    return re.findall(r"@\s*(\w*)", query)


def objection(name: str, args: Sequence[object], named: Mapping[str, object]) -> str | None:
    """Why a function that is pure as a rule is not so on these operands."""
    for keyword, value in named.items():
        if keyword.startswith(_WRITING_KEYWORDS) and value is not None and value is not False:
            return f"in a program, `{name}` takes no `{keyword}`: assign its result"
    texts = [x for x in (*args, *named.values()) if isinstance(x, str)]
    called: list[str] = []
    if name in ("query", "eval"):
        given = named.get("local_dict")
        wanted = variables_in(" ".join(texts))
        if not all(isinstance(given, dict) and x in given for x in wanted):
            return f"`{name}` cannot see a program's variables: write frame[frame.x > limit]"
        called = re.findall(r"\.\s*(\w+)", " ".join(texts))
        called += re.findall(r"\(\W*['\"](\w+)", " ".join(texts))
    elif name in _CALL_BY_NAME:
        functions = [named.get("aggfunc")] if name in _TABLES else [*args[1:], *named.values()]
        called = list(_texts_in(functions))
    if not all(is_pure_name(x) and x not in _CHANGING_METHODS | {"eval", "query"} for x in called):
        return f"in a program, `{name}` cannot draw, change its object, or read or write files"
    if name == "kstest" and isinstance(args[0] if args else named.get("rvs"), str):
        return "a program cannot call this: it draws"
    if name.lower().endswith(("datetime", "datetime64", "timestamp", "_range", "period")):
        return "a program cannot read the clock" if _CLOCK.intersection(texts) else None
    return "a program cannot call this: it draws" if args and _draws_inside(args[0], name) else None
