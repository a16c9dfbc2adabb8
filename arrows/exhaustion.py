"""Giving up a step for want of time or memory."""


class Exhausted(Exception):
    """Abandons a step. A step records nothing until it is complete, so what is known stays true."""


class OutOfTime(Exhausted):
    def __init__(self, message: str = "the time ran out") -> None:
        super().__init__(message)
