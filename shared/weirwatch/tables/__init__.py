"""The one table reader and writer, for files as people really save them.

table = read_table(TableFile(path), [Column("date", "date"), Column("count", "integer")])
for day, count in zip(table["date"], table["count"]): ...
"""

from weirwatch.tables.columns import Column, key
from weirwatch.tables.file import Problem, TableError, TableFile
from weirwatch.tables.mapping import TableMapping
from weirwatch.tables.mapping_file import FilesByRole, mapped_files
from weirwatch.tables.questions import Choice, MappingNeededError
from weirwatch.tables.reader import has_columns, read_table, read_tables
from weirwatch.tables.sheets import Sheet, open_sheets
from weirwatch.tables.spelling import Spelling
from weirwatch.tables.table import Table
from weirwatch.tables.writer import csv_bytes, xlsx_bytes

__all__ = [
    "Choice",
    "Column",
    "FilesByRole",
    "MappingNeededError",
    "Problem",
    "Sheet",
    "Spelling",
    "Table",
    "TableError",
    "TableFile",
    "TableMapping",
    "csv_bytes",
    "has_columns",
    "key",
    "mapped_files",
    "open_sheets",
    "read_table",
    "read_tables",
    "xlsx_bytes",
]
