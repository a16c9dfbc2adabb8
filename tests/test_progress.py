import io
import subprocess
import sys

import pytest

import drbayes.progress as progress


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (True, 60, False), (False, 0, False)]
)
def test_a_bar_appears_only_on_a_terminal_and_after_the_delay(monkeypatch, terminal, delay, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", delay)
    with progress.progress(10, "sampling") as bar:
        bar.update(4)
    assert ("sampling" in stream.getvalue()) == shown


def test_a_bar_leaves_the_start_method_of_multiprocessing_to_the_user():
    script = """
import multiprocessing
import drbayes.progress as progress
progress.is_watched, progress.DELAY = lambda: True, 0
with progress.progress(10, "sampling") as bar:
    bar.update(4)
print(multiprocessing.get_start_method(allow_none=True))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "sampling" in done.stderr and done.stdout == "None\n"
