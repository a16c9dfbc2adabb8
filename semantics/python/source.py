"""Finding the text of a function, and making sure that it is the text that Python is running."""

from __future__ import annotations
import __future__

import ast
import bisect
import dis
import inspect
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from arrows.failure import Site
from semantics.errors import ProgramError
from semantics.python.scopes import Definition
from semantics.python.syntax import copied

MOST_NODES = 20_000
DEEPEST_SYNTAX = 400
_HISTORY = 500
_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag
_INCIDENTAL = ("PUSH_NULL", "EXTENDED_ARG", "NOP")
_SAME = {"LOAD_METHOD": "LOAD_ATTR"}
"""`math.sqrt(x)` is compiled in one way if the same text imports `math`, and in another if not."""
_STRING_FORM = '''Put it in a file, or give it as a string:

    model = program("""
    def model():
        x = normal(0, 1)
        require(x > 1)
        return x
    """)'''


class Text(NamedTuple):
    file: str
    lines: list[str]

    def site(self, node: ast.AST) -> Site:
        """Where `node` starts. Python counts columns in bytes."""
        assert isinstance(node, ast.expr | ast.stmt | ast.arg | ast.keyword)
        text = self.lines[node.lineno - 1]
        start, end = node.col_offset, node.end_col_offset
        if node.end_lineno != node.lineno or end is None:
            end = len(text.rstrip().encode())
        if not text.isascii():
            start, end = (len(text.encode()[:n].decode()) for n in (start, end))
        return Site(self.file, node.lineno, text, start, end)


def read(function: FunctionType) -> tuple[Definition, Text]:
    """The syntax of `function`. It is kept, so a later edit of the file does no harm."""
    code = function.__code__
    key = id(code)
    if key not in _found:
        result = _search(function)
        if len(_found) >= 4096:
            del _found[next(iter(_found))]
        _found[key] = code, result  # holding the code keeps its id from being used again
    return _found[key][1]


_found: dict[int, tuple[CodeType, tuple[Definition, Text]]] = {}


def outer_variable(function: Any, name: str, default: object) -> Any:
    """What `name` is now, in the closure, the globals or the builtins."""
    enclosed = function.__code__.co_freevars
    if name not in enclosed:
        return function.__globals__.get(name, function.__builtins__.get(name, default))
    try:
        return function.__closure__[enclosed.index(name)].cell_contents
    except ValueError:
        return default


def _search(function: FunctionType) -> tuple[Definition, Text]:
    code, stale = function.__code__, False
    if code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        raise ProgramError(f"`{code.co_name}` cannot be a program: write `def`, not `async def`")
    rewritten = "@pytest_ar" in function.__globals__
    for source in _candidates(function):
        node = _definition(source, code, rewritten)
        if node is not None:
            text = Text(code.co_filename, source.split("\n"))
            _check_size(node, text)
            return copied(node), text
        stale = not code.co_filename.startswith("<")
    if stale:
        raise ProgramError(
            f"{code.co_filename} has changed since `{code.co_name}` was defined: import it again"
        )
    raise ProgramError(f"Python has not kept the source of `{code.co_name}`. {_STRING_FORM}")


def _candidates(function: FunctionType) -> Iterator[str]:
    code = function.__code__
    for _ in range(2):
        if lines := linecache.getlines(code.co_filename, function.__globals__):
            yield "".join(line if line.endswith("\n") else line + "\n" for line in lines)
        linecache.checkcache(code.co_filename)
    # From 3.13, the interpreter keeps interactive input apart from files.
    if lines := getattr(linecache, "_getlines_from_code", lambda _: [])(code):
        yield "\n".join(line.rstrip("\n") for line in lines)
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        yield from (word.removeprefix("-c") for word in sys.orig_argv[1:])
    if code.co_filename.startswith(("<stdin", "<console")) and "readline" in sys.modules:
        yield from _typed_statements(code.co_name)
    if code.co_filename == "<timed exec>" and "IPython" in sys.modules:
        # IPython compiles a `%%time` cell under this name, and keeps it only in its history.
        shell = sys.modules["IPython"].get_ipython()
        for cell in reversed(shell.history_manager.input_hist_raw[-_HISTORY:]):
            magic, _, body = cell.lstrip().partition("\n")
            if magic.startswith("%%time"):
                yield shell.transform_cell(body)


def _typed_statements(name: str) -> Iterator[str]:
    """The statements in the REPL's history that might define `name`, latest first."""
    readline = sys.modules["readline"]
    last = readline.get_current_history_length()
    entries = (readline.get_history_item(i) for i in range(max(1, last - _HISTORY), last + 1))
    statements: list[str] = []
    for line in "\n".join(entry or "" for entry in entries).split("\n"):
        decorated = statements and statements[-1].split("\n")[-2].startswith("@")
        if statements and (decorated or line[:1] in " \t)]}#"):
            statements[-1] += line + "\n"
        else:
            statements.append(line + "\n")
    return (text for text in reversed(statements) if name.strip("<>") in text)


@lru_cache(maxsize=32)
def _parsed(source: str, flags: int) -> list[tuple[Definition, CodeType]]:
    """Each function in `source`, with the code of each that starts on its line."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
            flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            codes = [compile(source, "<source>", "exec", flags, dont_inherit=True)]
    except (SyntaxError, ValueError):
        return []
    by_start: dict[tuple[str, int], list[CodeType]] = {}
    for code in codes:
        codes.extend(c for c in code.co_consts if isinstance(c, CodeType))
        by_start.setdefault((code.co_name, code.co_firstlineno), []).append(code)
    return [
        (node, code)
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        for code in by_start.get(_start(node), ())
    ]


def _start(node: Definition) -> tuple[str, int]:
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    return node.name, node.decorator_list[0].lineno if node.decorator_list else node.lineno


def _is_code_of(node: ast.Lambda, code: CodeType) -> bool:
    """Tells the lambdas of one line apart, by where their instructions come from."""
    body = node.body
    first, last = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = [
        ((line, column), (end_line, end_column))
        for line, end_line, column, end_column in code.co_positions()
        if line and end_column
    ]
    if not spans:  # Python 3.12 gives no place to a body that is one constant
        return isinstance(body, ast.Constant) and repr(body.value) == repr(code.co_consts[-1])
    inner = [part.body for part in ast.walk(body) if isinstance(part, ast.Lambda)]
    inside = any(first <= start and end <= last for start, end in spans)
    nested = any(_is_code_of(ast.Lambda(node.args, part), code) for part in inner)
    return inside and not nested


def _definition(source: str, code: CodeType, rewritten: bool) -> Definition | None:
    """`rewritten` says that pytest has changed the code of any assertions."""
    for node, compiled in _parsed(source, code.co_flags & _LAZY_ANNOTATIONS):
        if _start(node) != (code.co_name, code.co_firstlineno):
            continue
        if isinstance(node, ast.Lambda) and not _is_code_of(node, code):
            continue
        if rewritten and any(isinstance(part, ast.Assert) for part in ast.walk(node)):
            return node
        if _fingerprint(compiled) == _fingerprint(code):
            return node
    return None


def _fingerprint(code: CodeType) -> list[object]:
    """Each instruction and its argument, but for where a cell is compiled unlike a file.

    A jump is known by the instruction that it goes to, so that indentation counts too.
    """
    steps = [step for step in dis.get_instructions(code) if step.opname not in _INCIDENTAL]
    offsets = [step.offset for step in steps]
    found: list[object] = [code.co_varnames]
    for step in steps:
        argument = step.argval
        if step.opcode in dis.hasconst and step.arg is not None:
            argument = code.co_consts[step.arg]  # before 3.12, `dis` does not give keywords
        if isinstance(argument, CodeType):
            found.append(_fingerprint(argument))
        elif step.opcode in dis.hasjrel:
            found.append((step.opname, bisect.bisect_left(offsets, argument)))
        else:
            # The `repr` tells 1 from 1.0 and True, but the order of a set is not its own.
            shown = (
                sorted(map(repr, argument)) if isinstance(argument, frozenset) else repr(argument)
            )
            found.append((_SAME.get(step.opname, step.opname), shown))
    return found


def _check_size(root: Definition, text: Text) -> None:
    level: list[ast.AST] = [root]
    count = depth = 0
    while level:
        count, depth = count + len(level), depth + 1
        children = (child for node in level for child in ast.iter_child_nodes(node))
        level = [child for child in children if not isinstance(child, ast.expr_context)]
    if count > MOST_NODES:
        problem = f"has {count:,} nodes of syntax, past the limit of {MOST_NODES:,}"
        raise ProgramError(
            f"this function {problem}: split it, use a loop, or pass its data in", text.site(root)
        )
    if depth > DEEPEST_SYNTAX:
        problem = f"is nested {depth:,} deep, past the limit of {DEEPEST_SYNTAX}"
        raise ProgramError(f"this function {problem}: use a loop, or sum(...)", text.site(root))
