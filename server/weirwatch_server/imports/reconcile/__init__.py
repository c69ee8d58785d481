"""A brood year's sources, from raw files or from the saved results of the other commands."""

from weirwatch_server.imports.reconcile.brood import BroodFiles

__all__ = ["BroodFiles"]
