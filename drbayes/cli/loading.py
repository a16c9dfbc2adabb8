"""Finding a model in a user's file."""

from __future__ import annotations

import codecs
import sys
import traceback
import unicodedata
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from semantics.errors import DrBayesError, ProgramError

MODULE = "__drbayes_model__"


def load(path: Path, name: str) -> Any:
    """Run the file as Python would, except that its `__name__` is not "__main__"."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ProgramError(f"cannot read {path}: {error.strerror}") from None
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ProgramError(f"{path} is saved as UTF-16, which Python cannot run: save it as UTF-8")
    module = sys.modules[MODULE] = ModuleType(MODULE)
    module.__file__ = file = str(path.absolute())
    cloudpickle.register_pickle_by_value(module)  # worker processes could not import it
    sys.path.insert(0, str(path.resolve().parent))
    sys.argv = [str(path)]
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except DrBayesError:
        raise
    except (Exception, SystemExit) as error:
        raise ProgramError(f"{path} did not load: {described(error, file)}") from None

    name = unicodedata.normalize("NFKC", name)  # as Python does to identifiers
    if name not in vars(module):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", None) == MODULE]
        hint = f"; it defines {', '.join(own)}" if own else ""
        raise ProgramError(f"{path} has no model named {name}{hint}")
    if not callable(vars(module)[name]):
        raise ProgramError(f"{name} in {path} is not a function")
    return vars(module)[name]


def described(error: BaseException, file: str) -> str:
    """The exception, and the last line of the user's file that led to it."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    *where, what = traceback.format_exception_only(error)
    return (what + "".join(where or traceback.format_list(frames[-1:]))).rstrip()
