"""Counter evidence from files: the counter tables, known programmes' layouts, and mapped ones."""

from weirwatch_server.imports.counter.columns import TABLE_COLUMNS
from weirwatch_server.imports.counter.export import export_tables
from weirwatch_server.imports.counter.folder import read_counter
from weirwatch_server.imports.counter.layouts import Imported, UnknownLayoutError, import_file
from weirwatch_server.imports.counter.mapping import ColumnMapping

__all__ = [
    "TABLE_COLUMNS",
    "ColumnMapping",
    "Imported",
    "UnknownLayoutError",
    "export_tables",
    "import_file",
    "read_counter",
]
