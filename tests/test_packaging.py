"""The wheel holds the four packages and nothing else, and its command runs."""

import configparser
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ["sets", "arrows", "semantics", "drbayes"]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_it_holds_every_module_and_says_that_it_is_typed(unpacked):
    modules = {file.relative_to(ROOT) for name in PACKAGES for file in (ROOT / name).rglob("*.py")}
    shipped = {
        file.relative_to(unpacked)
        for file in unpacked.rglob("*")
        if file.is_file() and ".dist-info" not in str(file)
    }
    assert shipped == modules | {Path(name, "py.typed") for name in PACKAGES}


def test_its_command_runs_outside_the_checkout(unpacked, tmp_path):
    scripts = configparser.ConfigParser()
    scripts.read(next(unpacked.glob("*.dist-info")) / "entry_points.txt")
    module, function = scripts["console_scripts"]["drbayes"].split(":")
    (tmp_path / "m.py").write_text(
        "import drbayes\nprint(drbayes.__file__)\ndef root(): return drbayes.random() ** 0.5\n"
    )
    script = f"import {module}; raise SystemExit({module}.{function}())"
    run = subprocess.run(
        [sys.executable, "-B", "-c", script, "verify", "m.py:root"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and run.stdout.startswith("proved"), run.stderr
    assert run.stderr.startswith(str(unpacked))
