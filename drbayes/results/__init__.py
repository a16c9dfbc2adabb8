"""What `sample` returns: weighted runs, with their statistics, tables, plots and files."""

from drbayes.results.samples import Samples

__all__ = ["Samples"]
