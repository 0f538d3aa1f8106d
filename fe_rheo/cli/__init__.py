"""The command line."""

from fe_rheo.cli.entry import main

__all__ = ["main"]
