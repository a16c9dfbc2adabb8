"""The `drbayes` command."""

from drbayes.cli.commands import main

__all__ = ["main"]
