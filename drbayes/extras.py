"""Optional dependencies, imported when first needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from semantics.errors import DrBayesError


class MissingExtra(DrBayesError, ImportError):
    """A feature needs a package that is not installed."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wraps the imports of an extra, so that their failure names the command that installs it."""
    try:
        yield
    except ModuleNotFoundError as error:
        command = f'pip install "drbayes[{extra}]"'
        raise MissingExtra(f"this needs {error.name}; install it with: {command}") from None
