"""A survey from whichever of the two layouts a user has."""

from collections.abc import Mapping

from weirwatch.errors import InputError
from weirwatch.tables import TableFile
from weirwatch_server.estimate.carcass import Survey, survey_from_records
from weirwatch_server.imports.carcass.histories import read_survey, with_schedule
from weirwatch_server.imports.carcass.records import read_records


def read_carcasses(
    files: Mapping[str, TableFile],
    *,
    year: int | None = None,
    species: str = "chinook",
    run: str | None = None,
) -> Survey:
    """`files` has `records`, or `histories` with `chops` and `covariates`. Either may come with
    `intervals`, `subsampling` and `periods`. The keywords choose among records."""
    schedule = [files.get(name) for name in ("intervals", "subsampling", "periods")]
    if "records" not in files:
        if "histories" not in files:
            raise InputError("give the histories, or else the field records")
        return read_survey(
            files["histories"], files.get("chops"), files.get("covariates"), *schedule
        )
    if spare := [name for name in ("histories", "chops", "covariates") if name in files]:
        raise InputError(f"the field records hold the {spare[0]} too; give one or the other")
    records, warnings = read_records(files["records"], year=year, species=species, run=run)
    return with_schedule(survey_from_records(records, warnings), *schedule)
