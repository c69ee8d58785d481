"""Fills PostgreSQL with millions of simulated passages, by copying one small season within it."""

from sqlalchemy import Connection, Table, text
from sqlalchemy.schema import AddConstraint, DropConstraint, UniqueConstraint

from benchmarks.big_season import load_big_season
from weirwatch_server.core.context import Context
from weirwatch_server.store.database import all_tables

_PATTERN_PASSAGES = 5000
_TABLES = ("clips", "passages", "judgements", "readings", "seen", "review_tasks")
_PLACES = ("site_id", "station_id", "device_id")


def _expression(name: str, copies: int, site: str) -> str:
    """A column of copy `n` of the pattern's row `p`."""
    if name in _PLACES:
        return f"CASE WHEN p.{name} IS NOT NULL THEN {site} END"
    if name in ("id", "clip_id", "passage_id", "reading_id"):
        return f"p.{name} * {copies} + n"
    if name.endswith("key"):
        return f"lpad((p.{name}::bigint * {copies} + n)::text, 32, '0')"
    if name in ("time", "start", "end"):
        return f"p.\"{name}\" + n * interval '7 s'"
    return "random()" if name == "rank" else f'p."{name}"'


def _multiply(connection: Connection, table: Table, copies: int, site: str) -> None:
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    values = ", ".join(_expression(column.name, copies, site) for column in table.columns)
    unique = [rule for rule in table.constraints if isinstance(rule, UniqueConstraint)]
    for rule in unique:
        connection.execute(DropConstraint(rule))
    for index in table.indexes:
        index.drop(connection)
    # The series depends on the row, so the sites' rows lie mixed in order of time, as in life.
    series = f"generate_series(p.id * 0, {copies - 1}) n"
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({names}) SELECT {values} FROM pattern_{table.name} p, {series}"
    )
    for rule in unique:
        connection.execute(AddConstraint(rule))
    for index in table.indexes:
        index.create(connection)
    sequence = f"pg_get_serial_sequence('{table.name}', 'id')"
    connection.execute(text(f"SELECT setval({sequence}, max(id)) FROM {table.name}"))


def fill(context: Context, passages: int, sites: int) -> int:
    """The first site gets a tenth of them. Returns its season. The database must be new."""
    season_id = load_big_season(context, _PATTERN_PASSAGES, "weir-000")
    for number in range(1, sites):
        load_big_season(context, 0, f"weir-{number:03}")
    copies = passages // _PATTERN_PASSAGES
    # Each site has one station and one device, so the three share a number.
    site = f"CASE WHEN mod(n, 10) = 0 THEN 1 ELSE 2 + mod(n - n / 10, {sites - 1}) END"
    with context.database.engine.begin() as connection:
        connection.execute(text("SET LOCAL session_replication_role = replica"))  # no key checks
        connection.execute(text("SET LOCAL maintenance_work_mem = '1GB'"))
        for name in _TABLES:
            connection.execute(text(f"CREATE TEMP TABLE pattern_{name} AS TABLE {name}"))
        connection.execute(text(f"TRUNCATE {', '.join(_TABLES)} CASCADE"))
        for name in _TABLES:
            _multiply(connection, all_tables().tables[name], copies, site)
        connection.execute(text("ANALYZE"))
    return season_id
