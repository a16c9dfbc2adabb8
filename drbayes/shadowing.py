"""Importing this module checks that no file of the user's hides one of our other packages."""

from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("sets", "arrows", "semantics")


def check(package: str) -> None:
    ours = Path(__file__).resolve().parent.parent / package / "__init__.py"
    spec = find_spec(package)
    if spec is not None and spec.origin is not None and Path(spec.origin).resolve() != ours:
        theirs = Path(spec.origin)
        raise ImportError(
            f"{theirs.parent if spec.submodule_search_locations else theirs} shadows the package "
            f"`{package}`, which is part of Dr. Bayes. Rename it, and Dr. Bayes will import."
        )


for name in PACKAGES:
    check(name)
