"""What the packages import, and what importing them loads."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["sets", "arrows", "semantics", "drbayes"]
HEAVY = {
    *("sympy", "mpmath", "hypothesis", "matplotlib", "arviz_base", "xarray", "pandas"),
    *("dask", "distributed", "scipy.stats", "scipy.optimize"),
}


def python(*args, cwd):
    return subprocess.run([sys.executable, *args], cwd=cwd, capture_output=True, text=True)


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_layer_imports_one_that_is_built_on_it(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    assert [(file, name) for file in files for name in imported_by(file) if name in later] == []


def import_graph(root, packages):
    """Imports inside functions and under TYPE_CHECKING count too."""
    files = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for package in packages
        for file in (root / package).rglob("*.py")
    }

    def imports(file):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                inside = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in files else node.module for name in inside)

    return {module: set(imports(file)) & set(files) for module, file in files.items()}


def test_no_module_of_the_semantics_is_in_an_import_cycle():
    graph = import_graph(ROOT, LAYERS[:-1])
    assert "arrows.primitive" in graph["arrows.numeric"]
    TopologicalSorter(graph).prepare()


def test_a_cycle_that_only_a_type_checker_follows_is_found(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("from p import b")
    (tmp_path / "p/b.py").write_text("if TYPE_CHECKING:\n    from p.a import A")
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(tmp_path, ["p"])).prepare()


def test_importing_drbayes_loads_no_extra_and_not_sympy():
    loaded = set(
        python(
            "-c", "from drbayes import *; import sys; print(*sys.modules)", cwd=ROOT
        ).stdout.split()
    )
    assert "drbayes" in loaded
    assert not loaded & HEAVY


@pytest.mark.parametrize("file", ["sets.py", "arrows.py", "semantics/__init__.py"])
def test_a_file_that_shadows_one_of_our_packages_is_named(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('the shadow ran')")
    run = python("-c", f"import sys; sys.path.append({str(ROOT)!r}); import drbayes", cwd=tmp_path)
    assert f"{tmp_path / Path(file).parts[0]} shadows the package" in run.stderr
