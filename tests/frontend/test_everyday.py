"""Programs in everyday style are accepted, and mean what they do in Python."""

import inspect

import pytest

from tests.frontend import everyday
from tests.frontend.plain_python import Stopped, assert_agrees

SOURCE = inspect.getsource(everyday).replace("from drbayes import", "# from drbayes import")
NAMES = [
    name
    for name, member in vars(everyday).items()
    if inspect.isfunction(member) and member.__module__ == everyday.__name__
]


@pytest.mark.parametrize("name", NAMES)
def test_an_everyday_program(name):
    outcomes = assert_agrees(f"{SOURCE}\ndef model(): return {name}()", range(4))
    assert Stopped("bug") not in outcomes
