"""A trap's season from its files."""

from collections.abc import Sequence

from weirwatch.tables import TableFile
from weirwatch_server.estimate.trap import TrapSeason
from weirwatch_server.imports.conditions import read_conditions
from weirwatch_server.imports.trap.catch import read_catch
from weirwatch_server.imports.trap.rows import Reading, Wanted
from weirwatch_server.imports.trap.trials import read_trials
from weirwatch_server.imports.trap.visits import read_visits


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
    visited = read_visits(reading, visits) if visits else None
    samples, others = read_catch(reading, catch, visited) if catch else ([], [])
    trials = read_trials(reading, releases, recaptures)
    return TrapSeason(samples, trials, reading.conditions(), others, reading.warnings)
