"""Reading the command line. A model's arguments are only ever read as literals."""

from __future__ import annotations

import argparse
import ast
import math
import os
import re
import reprlib
from collections.abc import Sequence
from importlib.metadata import version
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from drbayes.cli.data import MOST_BYTES
from drbayes.sampler.methods.choosing import METHODS

MOST_BINS = 1000
DESCRIPTIONS = {
    "sample": "Draw weighted runs that meet the model's constraints.",
    "bounds": "Bound P(the model returns True), or its mean or histogram, with a guarantee.",
    "verify": "Prove or refute that no run fails an assert or leaves a function's domain.",
}
EXIT_CODES = """exit codes:
  0  an answer; from verify, "proved"
  1  verify refuted the claim
  2  an error in the command, the file or the model
  3  undecided in the time given
  4  no run can meet the constraints"""


def parse(argv: Sequence[str]) -> argparse.Namespace:
    # argparse takes -1e-3 for an option, unless a space comes first.
    argv = [f" {word}" if re.match(r"-[\d.]", word) else word for word in argv]
    if argv and argv[0] in DESCRIPTIONS:
        # Subparsers cannot take options in the middle of the model's arguments.
        parser = command_parser(argv[0])
        options = parser.parse_intermixed_args(argv[1:])
        if len(options.data) > 1:
            parser.error("--data takes one file")
        options.data = options.data[0] if options.data else None
        if problem := conflict(options):
            parser.error(problem)
        options.kwargs = {name: value for name, value in options.args if name}
        positional = [value for name, value in options.args if not name]
        if len(positional) + len(options.kwargs) < len(options.args):
            parser.error("an argument of the model is named twice")
        options.args = positional
        return options
    parser = argparse.ArgumentParser(
        prog="drbayes",
        usage="drbayes {sample,bounds,verify} FILE.py:NAME [ARG ...] [options]",
        description="Run probabilistic programs backwards.\n\n"
        + "\n".join(f"  {command}  {text}" for command, text in DESCRIPTIONS.items()),
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=DESCRIPTIONS, help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"drbayes {version('drbayes')}")
    parser.parse_args(argv[:1])
    parser.error("the command must come first")


def conflict(options: argparse.Namespace) -> str | None:
    """What is wrong with the options together, though each is right alone."""
    taken = {options.model[0].resolve(): "the model's own file"}
    if options.data:
        taken[options.data.resolve()] = "the data"
    for name in "out", "plot":
        if path := getattr(options, name, None):
            if path.resolve() in taken:
                return f"--{name} would replace {taken[path.resolve()]}"
            taken[path.resolve()] = f"the file of --{name}"
    if options.decimal and not options.data:
        return "--decimal is about the numbers of --data"
    if options.command == "bounds" and options.plot and not options.edges:
        return "--plot draws the bins of --edges"
    return None


def command_parser(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"drbayes {command}",
        description=DESCRIPTIONS[command],
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command)
    add = parser.add_argument
    add("model", metavar="FILE.py:NAME", type=target, help="the file, and the model in it")
    add("args", metavar="ARG", nargs="*", type=argument, default=[], help="a literal, or NAME=one")
    add(
        "--data",
        metavar="FILE.csv",
        type=file_name,
        action="append",
        default=[],
        help=f"give each other parameter the column of its name (at most {MOST_BYTES / 1e6:g} MB)",
    )
    add("--decimal", metavar="{point,comma}", type=decimal_mark, help="where 1,234 is ambiguous")
    if command == "sample":
        add("--n", type=count, help="how many samples to draw")
        add("--seed", type=natural, help="the same seed gives the same samples")
        add("--method", choices=METHODS, help="the algorithm; by default it is chosen for you")
        add("--workers", type=count, help="how many processes to use")
        add("--out", metavar="FILE.csv", type=writable, help="write the samples and their weights")
    if command == "bounds":
        add("--rtol", type=tolerance, help="stop once upper - lower <= RTOL * upper")
        either = parser.add_mutually_exclusive_group().add_argument
        either("--mean", action="store_true", help="bound the mean of the number that it returns")
        either("--edges", type=edges, help="bound its histogram: 0,0.5,2 or LOW:HIGH:BINS")
    if command != "verify":
        add("--plot", metavar="FILE.png", type=picture, help="draw the answer: PNG, SVG or PDF")
    add("--timeout", metavar="SECONDS", type=seconds, help="then answer with what is known")
    add("--json", action="store_true", help="print one JSON object")
    return parser


def target(text: str) -> tuple[Path, str]:
    file, _, name = text.removeprefix(" ").rpartition(":")
    if not file or not name.isidentifier():
        raise argparse.ArgumentTypeError(f"name the model too, as in model.py:main; got {text!r}")
    return Path(file), name


def argument(text: str) -> tuple[str | None, object]:
    """The parameter's name, if one is given, and its value."""
    name, equals, value = text.partition("=")
    return (name, literal(value)) if equals and name.isidentifier() else (None, literal(text))


def literal(text: str) -> object:
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        raise argparse.ArgumentTypeError(
            f"{reprlib.repr(text.strip())} is not a Python literal such as 3, -0.5, True, "
            "'[1, 2]' or \"'text'\" (a string needs quotes inside the shell's)"
        ) from None


def file_name(text: str) -> Path:
    return Path(text.removeprefix(" "))


def decimal_mark(text: str) -> str:
    if text not in ("point", ".", "comma", ","):
        raise argparse.ArgumentTypeError("must be point or comma")
    return "." if text in ("point", ".") else ","


def writable(text: str) -> Path:
    """Checked now, so that a long run does not end with nowhere to go."""
    path = file_name(text)
    if os.path.isdir(path):
        raise argparse.ArgumentTypeError(f"{path} is a folder")
    if not os.path.isdir(path.parent):
        raise argparse.ArgumentTypeError(f"there is no folder {path.parent}")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"{path} is not writable")
    return path


def picture(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError("must end in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise argparse.ArgumentTypeError('needs matplotlib: pip install "drbayes[plot]"')
    return writable(text)


def edges(text: str) -> list[float]:
    found = [number(part) for part in text.split(",")]
    if text.count(":") == 2:
        low, high, bins = map(number, text.split(":"))
        if bins.is_integer() and 1 <= bins <= MOST_BINS and math.isfinite(high - low):
            found = [low + (high - low) * i / bins for i in range(int(bins))] + [high]
    if len(found) < 2 or not all(a < b for a, b in pairwise(found)):
        raise argparse.ArgumentTypeError(
            f"must be increasing, as in 0,0.5,2, or LOW:HIGH:BINS with 1 to {MOST_BINS} bins"
        )
    return found


def number(text: str) -> float:
    """NaN, which no check passes, if `text` is not a number."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def natural(text: str, least: int = 0) -> int:
    value = number(text)
    if not (value >= least and value.is_integer()):
        raise argparse.ArgumentTypeError(f"must be a whole number, at least {least}")
    return int(text) if text.isdigit() else int(value)


def count(text: str) -> int:
    return natural(text, least=1)


def seconds(text: str) -> float:
    if not number(text) > 0:
        raise argparse.ArgumentTypeError("must be a positive number")
    return float(text)


def tolerance(text: str) -> float:
    if not 0 <= number(text) < math.inf:
        raise argparse.ArgumentTypeError("must be a finite number that is not negative")
    return float(text)
