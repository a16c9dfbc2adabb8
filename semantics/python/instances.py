"""Objects of the user's own classes, as values with a field for each attribute."""

from __future__ import annotations

import dataclasses
import inspect
from collections import deque
from fractions import Fraction
from functools import lru_cache
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType
from typing import Any, TypeGuard

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.control import holds_of, truth
from arrows.primitives.structures import (
    SCALARS,
    Deferred,
    Deque,
    Foreign,
    Instance,
    Keys,
    Members,
    Series,
    bug,
    class_of,
    describe,
    is_record,
)
from semantics.python import refusals
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, kind_of

_UNSEEN = (
    *("new", "del", "getattr", "getattribute", "setattr", "bool", "iter", "contains"),
    *("getitem", "setitem", "eq", "ne", "call", "index", "int", "float"),
    *("copy", "deepcopy", "delitem"),
)
"""Python calls these methods where a program would not."""
_OUR_PACKAGES = ("sets", "arrows", "semantics")
_COMPARISONS = ("__eq__", "__lt__", "__le__", "__gt__", "__ge__")
_PLAIN_MEMBERS = (FunctionType, property, staticmethod, classmethod)
_SLOTS = (MemberDescriptorType, GetSetDescriptorType)


def is_class(x: object) -> TypeGuard[type]:
    """Whether it is the user's, and derives from nothing but `object` and others of theirs."""
    return type(x) is type and _is_own(x)


@lru_cache(maxsize=1024)
def _is_own(kind: type) -> bool:
    if kind is object or kind.__module__.partition(".")[0] in _OUR_PACKAGES:
        return False
    return not any(map(refusals.is_library, kind.__mro__[:-1]))


def is_record_class(x: object) -> TypeGuard[type]:
    return isinstance(x, type) and issubclass(x, tuple) and hasattr(x, "_fields")


def makes_fields(kind: type) -> bool:
    """Whether its `__init__` is that of a dataclass."""
    return is_generated(inspect.getattr_static(kind, "__init__"))


def is_generated(method: object) -> bool:
    """Whether `dataclass` wrote it."""
    code = getattr(inspect.unwrap(method) if callable(method) else method, "__code__", None)
    return code is not None and code.co_qualname.startswith("__create_fn__")


def function_of(member: Any) -> Any:
    """That of a method, a property or a static method."""
    return member.__func__ if isinstance(member, staticmethod) else getattr(member, "fget", member)


def unusable_member(kind: type) -> str | None:
    for base in kind.__mro__[:-1]:
        for name, member in vars(base).items():
            is_unseen = name.startswith("__") and name.strip("_") in _UNSEEN
            if is_unseen and not is_generated(member):
                return name
            if hasattr(member, "__get__") and not isinstance(member, _PLAIN_MEMBERS + _SLOTS):
                return name
    return None


def tag_for(kind: type, names: tuple[str, ...]) -> Instance:
    """A subclass compares by the fields of the dataclass that it has the method from."""
    homes = [next(x for x in kind.__mro__ if name in vars(x)) for name in _COMPARISONS]
    generated = [is_generated(vars(x)[name]) for x, name in zip(homes, _COMPARISONS, strict=True)]
    if not generated[0]:
        return Instance(kind, names, None, False)
    compared = tuple(x.name for x in dataclasses.fields(homes[0]) if x.compare)
    return Instance(kind, names, compared, all(generated) and len(set(homes)) == 1)


def attributes_of(x: Any) -> dict[str, Any]:
    slots = (n for base in type(x).__mro__ for n, m in vars(base).items() if type(m) is _SLOTS[0])
    return {name: getattr(x, name) for name in slots if hasattr(x, name)} | getattr(
        x, "__dict__", {}
    )


def with_attribute(algebra: Algebra, name: str, is_through: bool, x: Value, new: Value, /) -> Value:
    """`x` after `x.name = new`, or with `is_through`, after a change inside `x.name`."""
    if is_record(x) and is_through:
        assert isinstance(x.tag, type)
        return Tagged(x.tag, _replaced(getattr(x.tag, "_fields", ()), x.fields, name, new))
    if not isinstance(x, Tagged) or not isinstance(x.tag, Instance):
        advice = f": write x = x._replace({name}=...)" if is_record(x) else ""
        raise bug(f"a program cannot set `{name}` of {describe(x)}{advice}")
    kind, names = x.tag.kind, x.tag.names
    member = inspect.getattr_static(kind, name, None)
    if isinstance(member, _PLAIN_MEMBERS) or (is_through and name not in names):
        raise NeedsConstant(f"`{name}` belongs to the class {kind.__name__}: make it an attribute")
    if getattr(getattr(kind, "__dataclass_params__", None), "frozen", False) and not is_through:
        raise bug(f"{describe(x)} is frozen: write dataclasses.replace(x, {name}=...)")
    if name in names:
        return Tagged(x.tag, _replaced(names, x.fields, name, new))
    if not kind.__dictoffset__ and member is None:
        raise bug(f"{describe(x)} has no slot `{name}`")
    return Tagged(dataclasses.replace(x.tag, names=(*names, name)), (*x.fields, new))


def _replaced(
    names: tuple[str, ...], fields: tuple[Value, ...], name: str, new: Value
) -> tuple[Value, ...]:
    return tuple(new if own == name else old for own, old in zip(names, fields, strict=True))


def replaced(algebra: Algebra, x: Value, /, **changes: Value) -> Value:
    """`dataclasses.replace`."""
    tag = x.tag if isinstance(x, Tagged) else None
    if not isinstance(tag, Instance) or not dataclasses.is_dataclass(tag.kind):
        raise bug(f"type error: `replace` takes a dataclass, not {describe(x)}")
    names = tuple(field.name for field in dataclasses.fields(tag.kind) if field.init)
    if names != tag.names or has_code_to_run(tag.kind):
        raise NeedsConstant(f"build the new {tag.kind.__name__} by calling its class")
    if unknown := set(changes) - set(names):
        raise bug(f"{describe(x)} has no field `{min(unknown)}`")
    assert isinstance(x, Tagged)
    return Tagged(tag, tuple(map(changes.get, names, x.fields)))


def has_code_to_run(kind: type) -> FunctionType | None:
    """The user's own `__init__` or `__post_init__`, which making an object calls."""
    found = getattr(kind, "__post_init__" if makes_fields(kind) else "__init__", None)
    return found if isinstance(found, FunctionType) else None


def attribute(x: Tagged, name: str) -> object:
    """What the class of `x` gives for a name that is none of its fields."""
    assert isinstance(x.tag, Instance)
    found = inspect.getattr_static(x.tag.kind, name, attribute)
    if callable(found) or hasattr(found, "__get__"):
        raise bug(f"{describe(x)} has no field `{name}` that a program can read")
    return found


_PYTHONS: dict[str, tuple[type, ...]] = {"bool": (bool,), "int": (int,), "real": (float,)}
_MERGED: dict[str, tuple[type, ...]] = {"bool": (), "int": (bool,), "real": (int,)}
"""A slot is of the widest kind that it has on any run."""
_NUMPYS: dict[str, tuple[type, ...]] = {
    "bool": (np.bool_,),
    "int": (np.int64,),
    "real": (np.float64,),
}
_ERASED = (int, float, str, tuple, list, dict, set, deque)
"""An object of a class that derives from one of these is held as a plain one."""


def is_a(algebra: Algebra, classes: tuple[type, ...], x: Value, /, wary: bool = False) -> Scalar:
    """`isinstance(x, classes)`."""
    if isinstance(x, OneOf):
        return holds_of(algebra, x, lambda option: is_a(algebra, classes, option))
    if isinstance(x, Tagged) and isinstance(x.tag, Deferred):
        return truth(algebra, x.tag.asked(algebra, x, isinstance, classes))
    for kind in classes:
        if (
            issubclass(kind, _ERASED)
            and not refusals.is_library(kind)
            and not hasattr(kind, "_fields")
        ):
            raise NeedsConstant(f"a program holds a {kind.__name__} as its base class")
    answers = {issubclass(kind, classes) for kind in _classes_of(x, wary)}
    if len(answers) != 1:
        raise NeedsConstant(
            f"a program does not keep the exact class of {describe(x)}: for a number, test "
            "isinstance(x, numbers.Real), or isinstance(x, (int, float)) if it is not NumPy's"
        )
    return answers.pop()


def is_of(algebra: Algebra, classes: tuple[type, ...], x: Value) -> bool:
    return class_of(x) in classes


def is_surely_a(algebra: Algebra, classes: tuple[type, ...], x: Value, /) -> Scalar:
    """The same, for what may be one of NumPy's scalars."""
    return is_a(algebra, classes, x, wary=True)


def _classes_of(x: Value, wary: bool) -> tuple[type, ...]:
    """Those that it may have in Python."""
    if isinstance(x, SCALARS) and not isinstance(x, Fraction):
        kind = kind_of(x)
        return _PYTHONS[kind] + _MERGED[kind] * isinstance(x, Unknown) + _NUMPYS[kind] * wary
    if not isinstance(x, Tagged):
        return (type(x),)
    tag = x.tag
    if isinstance(tag, Foreign):
        return (type(tag.object),)
    if isinstance(tag, Series):
        return (type(tag.positions),)
    if isinstance(tag, Keys | Members | Instance):
        return (getattr(tag, "kind", dict),)
    if isinstance(tag, Deque):
        return (deque,)
    return (tag,) if isinstance(tag, type) else ()
