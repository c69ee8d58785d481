"""An acoustic telemetry study."""

from pydantic import Field

from weirwatch.options import LEVEL
from weirwatch_server.analyses.kind import MAPPING, Findings, Inputs, Kind, Slot
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.estimate.routes import estimate_routes
from weirwatch_server.imports.routes import read_network, read_study
from weirwatch_server.report.routes import history_table, routes_headline, routes_sections


class RoutesOptions(Fields):
    group: Line = Field("", title="Release group", description="By default, all as one.")
    fix: list[Line] = Field([], max_length=200, title="Fixed", description="Such as P_A3=0.")
    tie: list[Line] = Field([], max_length=200, title="Tied", description="Such as S_A2=S_A3.")
    pool: bool = Field(False, title="Fit the branches as one river")
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")


def _run(inputs: Inputs, options: RoutesOptions) -> Findings:
    network = read_network(inputs.one("network"), fix=options.fix, tie=options.tie)
    study = read_study(
        network, inputs.every("detections"), inputs.optional("releases"), options.group or None
    )
    result = estimate_routes(
        network,
        study.tracks,
        study.gates,
        pool=options.pool,
        level=options.level,
        warnings=study.warnings,
    )
    tables = {"histories.csv": history_table(result)}
    return Findings(routes_headline(result), result, routes_sections(result), tables)


KIND = Kind(
    name="routes",
    title="Route survival",
    about="Survival and routing of tagged smolts through a river network.",
    slots=[
        Slot("network", "Network", "The stations, routes and gates, in TOML.", required=True),
        Slot("detections", "Detections", "tag, station, time.", required=True, many=True),
        Slot("releases", "Releases", "Every tagged fish: tag, time, group."),
        MAPPING,
    ],
    options=RoutesOptions,
    run=_run,
)
