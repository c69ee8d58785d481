"""Counter evidence from files: the counter tables, the shapes that programmes use, and mappings."""

from weirwatch.tables import MappingNeededError
from weirwatch_server.imports.counter.columns import TABLE_COLUMNS
from weirwatch_server.imports.counter.export import export_tables
from weirwatch_server.imports.counter.files import FileError, Reading, ReadOptions, read_files
from weirwatch_server.imports.counter.folder import Imported, import_file, read_counter
from weirwatch_server.imports.counter.layouts import UnknownLayoutError
from weirwatch_server.imports.counter.mapping import ColumnMapping, mappable
from weirwatch_server.imports.counter.understood import Understood

__all__ = [
    "TABLE_COLUMNS",
    "ColumnMapping",
    "FileError",
    "Imported",
    "MappingNeededError",
    "ReadOptions",
    "Reading",
    "Understood",
    "UnknownLayoutError",
    "export_tables",
    "import_file",
    "mappable",
    "read_counter",
    "read_files",
]
