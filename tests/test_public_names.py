"""What is in an `__all__` must keep working, so the manual promises that, and uses no more."""

import ast
import doctest
import importlib
import re

import pytest
from hypothesis import strategies as st

from arrows.laws import (
    Counterexample,
    Language,
    for_all,
    probed_computations,
    rectangles,
    types,
    values,
)
from semantics.strategies import probed_programs
from tests.test_docs import BLOCK, ROOT, RUNNABLE, name_of
from tests.test_imports import LAYERS

EVERYTHING = Language(draws=True, recursion=True)
TABLE = (ROOT / "docs/api.md").read_text("utf-8").partition("## Other packages")[2]
ROWS = re.findall(r"^\| (`.*?) \| (.*?) \|", TABLE, re.MULTILINE)


def quoted(text):
    return re.findall(r"`([\w.]+)`", text)


def exports(module):
    return getattr(importlib.import_module(module), "__all__", ())


def private_imports(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in LAYERS:
            yield from (x.name for x in node.names if x.name not in exports(node.module))
        elif isinstance(node, ast.Import):
            ours = (x.name for x in node.names if x.name.partition(".")[0] in LAYERS)
            yield from (module for module in ours if not exports(module))


def code_in(file):
    text = file.read_text("utf-8")
    if file.suffix == ".py":
        return text
    examples = doctest.DocTestParser().get_examples
    return "".join(
        code if kind == "python" else "".join(example.source for example in examples(code))
        for kind, code in BLOCK.findall(text)
    )


def test_a_private_import_is_noticed():
    code = "import arrows.staging\nfrom arrows.bottom import BottomArrow\nfrom sets import Rect"
    assert list(private_imports(code)) == ["arrows.staging", "BottomArrow"]


@pytest.mark.parametrize("file", [*RUNNABLE, *sorted(ROOT.glob("examples/*.py"))], ids=name_of)
def test_the_manual_and_the_examples_import_only_public_names(file):
    assert list(private_imports(code_in(file))) == []


def test_the_api_page_lists_just_the_modules_that_have_public_names():
    promising = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for layer in LAYERS
        for file in (ROOT / layer).rglob("*.py")
        if re.search(r"^__all__ = ", file.read_text("utf-8"), re.MULTILINE)
    }
    assert promising == {"drbayes", *(module for modules, _ in ROWS for module in quoted(modules))}
    for module in promising:
        assert all(hasattr(importlib.import_module(module), name) for name in exports(module))


def test_each_name_in_that_list_is_public():
    for modules, holds in ROWS:
        public = {name for module in ["drbayes", *quoted(modules)] for name in exports(module)}
        assert set(quoted(holds)) - {"drbayes"} <= public, modules


def test_counterexamples_paste_back_with_public_names():
    def pastes_back(case):
        source, pasted = Counterexample("law", case).as_source(), {}
        assert list(private_imports(source)) == []
        exec(source, pasted)
        assert repr(pasted["counterexample"].case) == repr(case)

    cases = st.one_of(
        probed_computations(EVERYTHING),
        probed_programs(EVERYTHING),
        types().flatmap(lambda type_: st.tuples(values(type_), rectangles(type_))),
    )
    for_all("it pastes back", cases, pastes_back, cases=60)
