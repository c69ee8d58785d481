"""Daily flow, turbidity and temperature, from a conditions table or a gauge's own file."""

from datetime import date

from weirwatch.tables import TableFile


def read_conditions(file: TableFile, warnings: list[str]) -> dict[str, dict[date, float]]:
    """By `flow_cfs`, `turbidity_ntu` and `temperature_c`, then by day."""
    # pandas takes longer to import than a trap season takes to estimate.
    from weirwatch_server.imports.counter import ColumnMapping, import_file

    # A mapping of all a command's files may speak of columns that conditions do not have.
    mapping = ColumnMapping.part_of(file.mapping, "conditions")
    tables = import_file(file, table="conditions", mapping=mapping).tables
    warnings += tables.warnings
    days = [moment.date() for moment in tables.conditions["date"]]
    return {
        name: {
            day: float(value)
            for day, value, known in zip(days, column, column.notna(), strict=True)
            if known
        }
        for name in ("flow_cfs", "turbidity_ntu", "temperature_c")
        for column in [tables.conditions[name]]
    }
