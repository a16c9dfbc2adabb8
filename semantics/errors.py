"""The errors that users see."""

from __future__ import annotations

from arrows.failure import Site


class DrBayesError(Exception):
    """The base of every error that Dr. Bayes raises on purpose."""

    def __init__(self, message: str, site: Site | None = None) -> None:
        super().__init__(message, site)
        self.message, self.site = message, site

    def __str__(self) -> str:
        return self.message if self.site is None else f"{self.message}\n{self.site}"


class ProgramError(DrBayesError):
    """The program is outside the language, or one of its runs has a bug."""


class Unsatisfiable(DrBayesError):
    """It is proved that no run meets the constraints."""


class Rejected(DrBayesError):
    """A forward run failed a `require`."""
