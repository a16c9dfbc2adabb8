"""Running a command, and turning its answer into text and an exit code."""

from __future__ import annotations

import dataclasses
import io
import json
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import drbayes
from drbayes.cli.arguments import parse
from drbayes.cli.data import with_columns
from drbayes.cli.loading import load
from semantics.errors import DrBayesError, ProgramError, Unsatisfiable


class Exit(IntEnum):
    ANSWERED = 0
    REFUTED = 1
    ERROR = 2
    UNDECIDED = 3
    UNSATISFIABLE = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class Answer(NamedTuple):
    result: object
    fields: object
    """What `--json` prints."""
    code: Exit


def main(argv: Sequence[str] | None = None) -> int:
    """Run `drbayes` with these arguments, or the process's own, and return its exit code."""
    options = parse(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Standard output holds the answer alone, whatever the model's file prints.
        with redirect_stdout(sys.stderr), warnings.catch_warnings(record=True) as caught:
            model = load(*options.model)
            if options.data:
                options.args, options.kwargs = with_columns(
                    model, options.args, options.kwargs, options.data, options.decimal
                )
            if options.kwargs:  # bound here, so that the model's own n= is not taken for an option
                model = partial(model, **options.kwargs)
            answer = COMMANDS[options.command](model, options)
        text = json.dumps(plain(answer.fields)) if options.json else str(answer.result)
        for warning in caught:
            if options.json or str(warning.message) not in text:
                print(f"warning: {warning.message}", file=sys.stderr)
        print(text, flush=True)
        return answer.code
    except Unsatisfiable as error:
        return fail(error, Exit.UNSATISFIABLE)
    except ProgramError as error:
        return fail(error, Exit.ERROR)
    except DrBayesError as error:
        return fail(error, Exit.UNDECIDED)
    except KeyboardInterrupt:
        return fail("interrupted", Exit.INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it at exit
        return Exit.CLOSED_PIPE
    except Exception as error:  # left to Python, it would exit with 1, which means "refuted"
        return fail(f"{type(error).__name__}: {error}", Exit.ERROR)


def fail(reason: object, code: Exit) -> Exit:
    print(f"drbayes: {reason}", *getattr(reason, "__notes__", ()), sep="\n", file=sys.stderr)
    return code


def chosen(options: Namespace, *names: str) -> dict[str, Any]:
    """The options that were given, so that the others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def sample(model: Any, options: Namespace) -> Answer:
    settings = chosen(options, "n", "seed", "timeout", "workers", "method")
    # Lowered first, so that --method cannot go to a parameter of the model with that name.
    samples = drbayes.sample(drbayes.lower(model, options.args), **settings)
    if options.out:
        samples.to_csv(options.out)
    if options.plot:
        samples.plot().savefig(options.plot)
    return Answer(samples, samples.summary() if options.json else None, Exit.ANSWERED)


def bounds(model: Any, options: Namespace) -> Answer:
    from drbayes import guarantees  # slow to load, and `sample` does not need it

    settings = chosen(options, "rtol", "timeout")
    found: guarantees.Bounds | guarantees.MeanBounds | guarantees.HistogramBounds
    if options.edges:
        found = guarantees.histogram_bounds(model, *options.args, edges=options.edges, **settings)
        if options.plot:
            found.plot().savefig(options.plot)
    else:
        question = guarantees.mean_bounds if options.mean else guarantees.bounds
        found = question(model, *options.args, **settings)
    if options.rtol is None:
        too_wide = False
    elif isinstance(found, guarantees.Bounds):
        too_wide = found.upper - found.lower > options.rtol * found.upper
    else:
        too_wide = found.note is not None
    return Answer(found, found, Exit.UNDECIDED if too_wide else Exit.ANSWERED)


def verify(model: Any, options: Namespace) -> Answer:
    verdict = drbayes.verify(model, *options.args, **chosen(options, "timeout"))
    codes = {"proved": Exit.ANSWERED, "refuted": Exit.REFUTED, "unknown": Exit.UNDECIDED}
    return Answer(verdict, verdict, codes[verdict.status])


COMMANDS = {"sample": sample, "bounds": bounds, "verify": verify}


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has null where a float is not finite."""
    if dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.repr}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return list(map(plain, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, (int, str)) else str(value)
