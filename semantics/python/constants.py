"""Running a call, a method or an operator on constants, by Python, NumPy or pandas itself."""

from __future__ import annotations

import copy
import itertools
import operator
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from arrows.failure import Failure, NeedsConstant
from arrows.primitives.changes import CHANGES_A_COPY
from arrows.primitives.structures import MOST_ITEMS, bug
from semantics.python import purity, refusals, sizes

_LARGEST_INTEGER = 2.0**63
_INDEXERS = ("loc", "iloc", "at", "iat")
_MAY_WRAP = purity.names(
    "add sub mul pow neg abs matmul iadd isub imul ipow subtract multiply power negative absolute "
    "square sum prod cumsum cumprod dot inner outer kron cross trace diff ptp matrix_power "
    "convolve polyval"
)


Reason: TypeAlias = Literal["raises", "leaves its domain", "is too large", "is refused"]


class Declined(Exception):
    """The library gave no answer, `because` of what the call does."""

    def __init__(
        self,
        message: str,
        because: Reason = "is refused",
    ) -> None:
        super().__init__(message)
        self.message, self.because = message, because

    @property
    def failure(self) -> Failure:
        is_bug = self.because in ("raises", "leaves its domain")
        return bug(self.message) if is_bug else NeedsConstant(self.message)


class Abandoned(BaseException):
    """Carries a `Declined` out through a library, which would catch that and try another way."""


def computed(
    name: str,
    function: Callable[..., Any],
    args: Sequence[Any],
    named: Mapping[str, Any],
    in_domain: bool,
) -> Any:
    """The result of a pure function. With `in_domain`, NumPy may not divide by 0 or make a NaN."""
    if problem := sizes.excess(name, args, named):
        raise Declined(problem, "is too large")
    if problem := purity.objection(name, args, named):
        raise Declined(problem)
    args, named = [_read_only(x) for x in args], {k: _read_only(x) for k, x in named.items()}
    outside: Literal["raise", "ignore"] = "raise" if in_domain else "ignore"
    try:
        with np.errstate(all="ignore", divide=outside, invalid=outside):
            result = function(*args, **named)
            if function is itertools.groupby:  # a group lasts only until the next is asked for
                result = ((key, tuple(group)) for key, group in result)
            if isinstance(result, Iterator):
                result = iter(_all_of(result))
    except Declined:
        raise
    except Abandoned as abandoned:
        raise abandoned.args[0] from None
    except FloatingPointError as error:
        raise Declined(f"`{name}` fails: {error}", "leaves its domain") from None
    except MemoryError:
        raise Declined(f"`{name}` runs out of memory") from None
    except Exception as error:  # whatever the library raises is what the program raises
        if "read-only" in str(error):
            raise Declined(f"in a program, `{name}` changes no array: assign its result") from None
        problem = f"`{name}` raises {type(error).__name__}: {error}"
        raise Declined(problem, "is refused" if any(map(_is_huge, args)) else "raises") from None
    if _wraps_round(function, args, named, result):
        raise Declined(f"`{name}` would wrap round, as NumPy's integers do: use floats")
    return result


def _read_only(x: Any) -> Any:
    if isinstance(x, np.ndarray):
        x = x.view()
        x.flags.writeable = False
    return x


def _all_of(iterator: Iterator[Any]) -> list[Any]:
    found = list(itertools.islice(iterator, MOST_ITEMS + 1))
    if len(found) > MOST_ITEMS:
        raise Declined(f"this sequence is past the limit of {MOST_ITEMS:,} items", "is too large")
    return found


def _is_huge(x: object) -> bool:
    """An integer that NumPy has no type for, but which an array that does not wrap could give."""
    if isinstance(x, np.ndarray):
        return x.dtype == object and any(map(_is_huge, x.flat))
    return isinstance(x, int) and abs(x) >= _LARGEST_INTEGER


def _is_integral(x: object) -> bool:
    return getattr(getattr(x, "dtype", None), "kind", "") in ("i", "u")


def _wraps_round(
    function: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any], result: Any
) -> bool:
    """Whether an integer result is far from that of the same call on floats."""
    if not _is_integral(result) or getattr(function, "__name__", "") not in _MAY_WRAP:
        return False
    try:
        with np.errstate(all="ignore"):
            first = (
                args[0].astype(float) if hasattr(args[0], "astype") else np.array(args[0], float)
            )
            rough = np.asarray(function(first, *args[1:], **named), float)
            return bool(np.any(np.abs(rough - np.asarray(result, float)) > 1 + np.abs(rough) / 1e6))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return False


@dataclass(frozen=True)
class Member:
    """`owner.name`. A plain number may stand for one of NumPy's, and so has its members too."""

    __name__: str

    def __call__(self, owner: Any, /) -> Any:
        name = self.__name__
        if (
            isinstance(owner, int | float)
            and not hasattr(owner, name)
            and hasattr(np.float64, name)
        ):
            owner = np.asarray(owner)[()]
        if name in ("name", "value") and type(owner) in (int, str):
            raise Declined(refusals.of_plain_member(name))
        if not hasattr(owner, name):
            raise Declined(refusals.of_no_member(owner, name), "raises")
        if not purity.is_pure_member(owner, name):
            raise Declined(refusals.of_member(owner, name))
        return getattr(owner, name)


@dataclass(frozen=True)
class Method:
    """`receiver.name(...)`."""

    __name__: str

    def __call__(self, receiver: Any, /, *args: Any, **named: Any) -> Any:
        return Member(self.__name__)(receiver)(*args, **named)


@dataclass(frozen=True)
class Changed:
    """A copy of `container` after `container.name(...)`, or else what that call `gives`.

    A `function` takes the place of the method. If it is a `Method`, it makes the copy itself.
    """

    __name__: str
    function: Callable[..., Any] | None = None
    gives: bool = False

    def __call__(self, container: Any, /, *args: Any, **named: Any) -> Any:
        if isinstance(self.function, Method) and _is_of_pandas(container):
            return self.function(container, *args, **named)
        is_changeable = isinstance(container, dict | deque | np.ndarray) or _is_of_pandas(container)
        if isinstance(self.function, Method) or (purity.is_inert(container) and not is_changeable):
            raise Declined(f"a program cannot change a {type(container).__name__} in place")
        if isinstance(container, set) and self.__name__ == "pop" and len(container) > 1:
            raise Declined("`pop` takes any member of a set: take min(...) of it, and remove that")
        container = _copied(container)
        change = self.function or getattr(type(container), self.__name__)
        result = change(container, *args, **named)
        return result if self.gives else container


@dataclass(frozen=True)
class WithAttribute:
    """A copy of a pandas object after `x.name = new`, or after a change inside `x.name`."""

    __name__: str
    is_through: bool = False

    def __call__(self, x: Any, new: Any, /) -> Any:
        if not _is_of_pandas(x) or (self.is_through and self.__name__ not in _INDEXERS):
            raise Declined(CHANGES_A_COPY if self.is_through else "a program cannot set this")
        if self.is_through:
            return new.obj
        setattr(x := _copied(x), self.__name__, new)
        return x


def _is_of_pandas(x: object) -> bool:
    return type(x).__module__.startswith("pandas") and type(x).__name__ in ("DataFrame", "Series")


def _copied(x: Any) -> Any:
    """A copy that can be changed. That of `frame.loc` is of a copy of the frame."""
    if type(x).__name__.endswith("Indexer") and _is_of_pandas(getattr(x, "obj", None)):
        return getattr(x.obj.copy(), x.name)
    return x.copy() if _is_of_pandas(x) else copy.copy(x)


@dataclass(frozen=True)
class Operator:
    """The function of this name in the module `operator`, on a copy if it works in place."""

    __name__: str
    as_test: bool = False

    def __call__(self, first: Any, /, *others: Any, **named: Any) -> Any:
        name = self.__name__
        if name == "put_back":
            key = others[0] if isinstance(others[0], tuple) else others[:1]
            is_view = isinstance(first, np.ndarray) and all(isinstance(x, int | slice) for x in key)
            if not is_view and (
                not isinstance(first, list | dict | deque) or type(key[0]) is slice
            ):
                raise Declined(CHANGES_A_COPY)
            name = "setitem"
        if name == "invert" and isinstance(first, bool):
            raise Declined("~ on a boolean is `not` for NumPy, and -1 - x for Python: write `not`")
        if name.endswith(("add", "mul")) and any(hasattr(x, "_fields") for x in (first, *others)):
            raise Declined("a NamedTuple is no vector")
        if name in ("eq", "ne") and all(isinstance(x, ValuesView) for x in (first, *others)):
            raise Declined("views of values are equal only if they are one object: compare lists")
        if name == "getitem" and isinstance(first, defaultdict):
            raise Declined("reading a missing key changes a defaultdict: write .get(key, ...)")
        if name == "setitem" and isinstance(first, np.ndarray) and first.dtype.kind == "U":
            raise Declined("an array of strings may cut a new one short: use a list")
        if name == "call" and callable(first) and not purity.is_pure(first):
            raise Declined(refusals.of_function(first))
        if name == "setitem" or (name[0] == "i" and name not in ("invert", "is_in")):
            first = _copied(first)
        if name == "is_in":
            return first in others[0]
        # pandas warns of a change to a frame that no variable holds.
        _frame = getattr(first, "obj", None) if name == "setitem" else None
        result = getattr(operator, f"__{name}__")(first, *others, **named)
        return first if name == "setitem" else bool(result) if self.as_test else result
