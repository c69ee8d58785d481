"""The one table reader and writer, for files as people really save them.

table = read_table(TableFile(path), [Column("date", "date"), Column("count", "integer")])
for day, count in zip(table["date"], table["count"]): ...
"""

from weirwatch.tables.columns import Column, key
from weirwatch.tables.file import Problem, Spelling, TableError, TableFile
from weirwatch.tables.reader import Table, has_columns, read_table, read_tables
from weirwatch.tables.sheets import Sheet, open_sheets
from weirwatch.tables.writer import csv_bytes, xlsx_bytes

__all__ = [
    "Column",
    "Problem",
    "Sheet",
    "Spelling",
    "Table",
    "TableError",
    "TableFile",
    "csv_bytes",
    "has_columns",
    "key",
    "open_sheets",
    "read_table",
    "read_tables",
    "xlsx_bytes",
]
