"""Every Python block in the manual runs, and every link leads somewhere."""

import doctest
import importlib
import linecache
import re
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_the_code_runs(page, tmp_path, monkeypatch):
    """A page's blocks share one module, and each is a file, so that `@program` finds its source."""
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    for number, (kind, code) in enumerate(BLOCK.findall(page.read_text("utf-8"))):
        if kind == "python":
            (file := tmp_path / f"block_{number}.py").write_text(code, "utf-8")
            linecache.checkcache()
            exec(compile(code, file, "exec"), vars(module))
        else:
            test = doctest.DocTestParser().get_doctest(code, vars(module), page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            vars(module).update(test.globs)


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_in(target), (path, anchor)


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    names = importlib.import_module("drbayes").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


def test_the_architecture_page_has_every_module_of_the_sampler():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = [ROOT / "drbayes/sampler", *ROOT.glob("drbayes/sampler/[a-z]*/")]
    modules = [file.stem for folder in folders for file in folder.glob("[a-z]*.py")]
    assert modules and [name for name in modules if f"`{name}`" not in text] == []
