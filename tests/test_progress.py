import io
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
