"""What the proofs share: how many cases to try, and the table that `make laws` prints.

LAW_CASES sets the number of cases of each statement, and turns the table on.
"""

import os
from pathlib import Path

import pytest

from arrows.laws import for_all
from arrows.laws.exact import continuous_inputs, finite_inputs

QUICK = 12


@pytest.fixture
def cases():
    return int(os.environ.get("LAW_CASES", QUICK))


@pytest.fixture
def exact_cases(cases):
    """For each law of a whole family, on exact sets, where a case costs several times as much."""
    return max(1, cases // 3)


@pytest.fixture(params=[finite_inputs, continuous_inputs], ids=["finite", "continuous"])
def inputs(request):
    """Each kind of exact set, made from a probe."""
    return request.param


@pytest.fixture
def record(request):
    """`record(report)` puts the report of a check in the table."""

    def record(report):
        request.node.user_properties.extend(("statement", str(tally)) for tally in report)

    return record


@pytest.fixture
def holds(cases, record):
    """`holds(statement, strategy, claim)` checks a statement, and puts it in the table."""
    return lambda *arguments, cases=cases: record(for_all(*arguments, cases=cases))


def pytest_terminal_summary(terminalreporter):
    if "LAW_CASES" not in os.environ:
        return
    heading = None
    for report in sorted(terminalreporter.getreports("passed"), key=lambda r: r.location[:2]):
        file, _, test = report.location
        if Path(file).parent.name != Path(__file__).parent.name:
            continue
        if file != heading:
            heading = file
            terminalreporter.section(_in_words(Path(file).stem), sep="-")
        variant = test[test.index("[") :].replace("-]", "]") + " " if "[" in test else ""
        lines = [variant + line for key, line in report.user_properties if key == "statement"]
        for line in lines or [f"{_in_words(test)}: 1 case"]:
            terminalreporter.write_line(line)


def _in_words(name):
    return name.removeprefix("test_").replace("_", " ")
