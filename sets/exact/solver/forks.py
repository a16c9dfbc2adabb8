"""Case analysis in direct style: code asks questions, and is run once for each set of answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn, TypeVar

from sets.exact.solver.facts import Facts
from sets.exact.solver.limits import check_cases, spend

T = TypeVar("T")
P = TypeVar("P", bound="Forks")

Case = tuple[Facts, T]


class _Impossible(BaseException):
    """Ends a run whose facts contradict each other. No `except Exception` may swallow it."""


class Forks:
    """One run. Between its choices, the code that it runs must be deterministic."""

    def __init__(self, facts: Facts, script: Sequence[Case[Any]]) -> None:
        self.facts = facts
        self._script = list(script)
        self._position = 0
        self._untried: list[list[Case[Any]]] = []

    @classmethod
    def explore(cls: type[P], facts: Facts, run: Callable[[P], T]) -> Iterator[Case[T]]:
        """Each outcome of `run`, with the facts under which it happens."""
        scripts: list[list[Case[Any]]] = [[]]
        found = 0
        while scripts:
            path = cls(facts, scripts.pop())
            spend(1 + len(path._script))
            try:
                outcome = run(path)
            except _Impossible:
                continue
            finally:
                scripts += path._untried
            found += 1
            check_cases(found)
            yield path.facts, outcome

    def choose(self, cases: Callable[[], Iterable[Case[T]]]) -> T:
        """Go on in each case. A re-run reads its choice from the script instead."""
        if self._position == len(self._script):
            options = list(filter(self.admits, cases()))
            if not options:
                self.abandon()
            self._untried += [[*self._script, option] for option in reversed(options[1:])]
            self._script.append(options[0])
        answer: T
        self.facts, answer = self._script[self._position]
        self._position += 1
        return answer

    def admits(self, case: Case[Any]) -> bool:
        return True

    def pick(self, options: Iterable[T]) -> T:
        return self.choose(lambda: [(self.facts, option) for option in options])

    def once(self, work: Callable[[], T]) -> T:
        """The result of `work`, which re-runs do not repeat."""
        return self.choose(lambda: [(self.facts, work())])

    def abandon(self) -> NoReturn:
        raise _Impossible
