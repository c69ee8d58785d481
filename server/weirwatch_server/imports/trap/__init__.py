"""Screw trap records from CAMP exports, programmes' published tables, or simple daily tables."""

from weirwatch_server.imports.trap.rows import Wanted, run_name
from weirwatch_server.imports.trap.season import read_trap

__all__ = ["Wanted", "read_trap", "run_name"]
