"""A trap's season from its files."""

from collections.abc import Sequence

from weirwatch.tables import TableFile, has_columns
from weirwatch.tables.reader import require_columns
from weirwatch_server.estimate.trap import TrapSeason
from weirwatch_server.imports.conditions import read_conditions
from weirwatch_server.imports.trap.catch import COLUMNS as CATCH
from weirwatch_server.imports.trap.catch import read_catch
from weirwatch_server.imports.trap.rows import Reading, Wanted
from weirwatch_server.imports.trap.trials import RECAPTURES, RELEASES, read_trials
from weirwatch_server.imports.trap.visits import COLUMNS as VISITS
from weirwatch_server.imports.trap.visits import read_visits
from weirwatch_server.imports.trap.wide import as_long


def read_trap(
    catch: TableFile | None,
    visits: TableFile | None,
    releases: TableFile,
    recaptures: TableFile | None,
    conditions: Sequence[TableFile] = (),
    wanted: Wanted | None = None,
) -> TrapSeason:
    """A day's flow is that of `conditions`, or else of the visits, or else of the catch table."""
    reading = Reading(wanted or Wanted())
    for file in conditions:
        gauged = read_conditions(file, reading.warnings)
        for term, column in (("flow", "flow_cfs"), ("turbidity", "turbidity_ntu")):
            for day, value in gauged.get(column, {}).items():
                if value > 0:
                    reading.readings[term][day].append(value)
    if catch and (catch.mapping.across or not has_columns(catch, CATCH)):
        catch = as_long(catch, reading.wanted.species, reading.warnings)
    require_columns(
        (catch, CATCH), (visits, VISITS), (releases, RELEASES), (recaptures, RECAPTURES)
    )
    visited = read_visits(reading, visits) if visits else None
    samples, others = read_catch(reading, catch, visited) if catch else ([], [])
    trials = read_trials(reading, releases, recaptures)
    reading.check_choices()
    return TrapSeason(samples, trials, reading.conditions(), others, reading.warnings)
