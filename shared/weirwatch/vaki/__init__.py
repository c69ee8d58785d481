"""Vaki Riverwatcher per-fish exports, as rows and as events. Nothing here keeps state.

export = read_export(TableFile("export.csv"))
events, memory = export_events(export, read_at=now)
"""

from weirwatch.vaki.categories import Category, read_category
from weirwatch.vaki.events import export_events
from weirwatch.vaki.export import is_export, read_export
from weirwatch.vaki.rows import Export, ExportRow, VakiSettings
from weirwatch.vaki.silences import coverage_warnings

__all__ = [
    "Category",
    "Export",
    "ExportRow",
    "VakiSettings",
    "coverage_warnings",
    "export_events",
    "is_export",
    "read_category",
    "read_export",
]
