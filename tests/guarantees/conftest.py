import pytest


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    """Stop as soon as the probability is known, whatever the machine's speed."""
    monkeypatch.setattr("drbayes.guarantees.search._GRACE", 0.0)
