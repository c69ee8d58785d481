"""A catch that is laid out wide, by years or by species, as the long table that traps read."""

from weirwatch.species import wanted_species
from weirwatch.tables import TableError, TableFile, csv_bytes


def as_long(file: TableFile, species: str, warnings: list[str]) -> TableFile:
    """The file itself, unless it is wide. Each day's catch is then read as a counter's count is."""
    # pandas takes longer to import than a trap season takes to estimate.
    from weirwatch_server.imports.counter import ColumnMapping, import_file
    from weirwatch_server.imports.counter.counts.sheet import count_sheets

    try:
        wide = any(
            sheet.across in ("years", "species")
            for sheet in count_sheets(file, wanted_species(species))
        )
    except TableError:
        wide = False
    if not wide:
        return file
    mapping = ColumnMapping.part_of(file.mapping, "daily")
    tables = import_file(file, table="daily", species=species, mapping=mapping).tables
    warnings += tables.warnings
    days = tables.daily.groupby("date")["count"].sum(min_count=1)
    rows = zip(days.index.astype(str), days, strict=True)
    return TableFile(file.name, content=csv_bytes(["date", "count"], rows))
