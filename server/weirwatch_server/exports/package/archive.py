"""Puts a final version's tables and their metadata in one zip."""

import io
import zipfile
from typing import Annotated, Final
from uuid import NAMESPACE_OID, uuid5

from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.core.fields import Fields
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.exports.package.details import DetailsFields, details_of
from weirwatch_server.exports.package.eml import Dataset, eml_document
from weirwatch_server.exports.package.tables import data_tables
from weirwatch_server.management.wording import interval_text
from weirwatch_server.report import Bullets, methods
from weirwatch_server.report.formats import day, number
from weirwatch_server.seasons.estimates.published import Published, fish_name, published_version
from weirwatch_server.seasons.estimates.versions import frozen_outcome, frozen_tables
from weirwatch_server.store.models.seasons import FinalVersion

METADATA_FILE: Final = "eml.xml"
ID_PATTERN: Final = r"[a-z][a-z0-9\-]{0,40}\.[0-9]{1,9}\.[0-9]{1,9}"


class PackageOptions(Fields):
    """What differs from one package to the next."""

    package_id: Annotated[str, Field(pattern=f"^({ID_PATTERN})?$")] = Field(
        "", description="The one that EDI reserved for it, such as edi.1234.1."
    )
    files_url: Annotated[str, Field(max_length=500, pattern=r"^(https?://[!-~]+)?$")] = Field(
        "", description="The web folder in which you will put its files, for EDI to fetch."
    )


def _with_creator(details: DetailsFields, version: FinalVersion) -> DetailsFields:
    """EML must have a creator. Until one is named, it is whoever finalised the season."""
    if details.surname or details.organisation:
        return details
    name = version.user and (version.user.full_name or version.user.name)
    given, _, surname = (name or "Unknown").rpartition(" ")
    return details.model_copy(update={"given_name": given, "surname": surname})


def _abstract(version: FinalVersion, found: Published, whole: Outcome, place: str) -> str:
    result = (found.own or whole).result
    fish = fish_name(result.species, found.run if found.own else "")
    limits = interval_text(
        Interval(result.estimate, result.se, result.low, result.high), result.level
    )
    return (
        f"Escapement of {fish} past {place}, from {day(result.start)} to {day(result.end)}. The "
        f"estimate is {number(result.estimate)} fish ({limits or 'a count, with no error measured'}"
        "). The package holds the season's total, each day's passage, run timing, the ledger of "
        "corrections from the raw count, and the counts and evidence behind them. Days are those "
        f"of the time zone {version.season.site.timezone}. It is final version {version.number}. "
        f"{version.note}"
    ).strip()


def _methods(version: FinalVersion, whole: Outcome, details: DetailsFields) -> list[str]:
    steps = [line.strip() for line in details.field_methods.splitlines() if line.strip()]
    steps += [block for block in methods.methods(whole).blocks if isinstance(block, str)]
    for block in methods.caveats(whole).blocks:
        if isinstance(block, Bullets):
            steps.append(" ".join(["Caveats.", *block.items]))
    return [
        *steps,
        f"The random seed was {whole.settings.seed}, and the SHA-256 digest of the inputs and "
        f"settings is {version.digest}.",
    ]


def data_package(db: Session, version: FinalVersion, options: PackageOptions) -> bytes:
    """A zip of `eml.xml` and a CSV file for each table, from what the version froze."""
    whole, season = frozen_outcome(version), version.season
    if version.state == "retracted":
        raise InputError(f"version {version.number} was retracted, and so is not for publication")
    found, site, result = published_version(version), season.site, whole.result
    details = _with_creator(details_of(db, site), version)
    place, fish = f"{site.name}, {site.river.name}", fish_name(result.species, found.run)
    simulated = "SIMULATED data, not of real fish. " * (season.simulated or result.simulated)
    years = "-".join(map(str, sorted({result.start.year, result.end.year})))
    dataset = Dataset(
        package_id=options.package_id
        or uuid5(NAMESPACE_OID, f"{version.digest} {version.created_at}").urn,
        files_url=options.files_url,
        title=f"{simulated}Escapement and daily passage of {fish} at {place}, {years}",
        abstract=simulated + _abstract(version, found, whole, place),
        place=place,
        species=result.species,
        keywords=["escapement", "fish passage", "abundance", "migration", fish, site.river.name],
        first=result.start,
        last=result.end,
        published=(version.computed_at or version.created_at).astimezone(site.zone).date(),
        methods=_methods(version, whole, details),
        software=version.software,
        details=details,
    )
    tables = data_tables(db, season, found, result, frozen_tables(version))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(METADATA_FILE, eml_document(dataset, tables))
        for table in tables:
            archive.writestr(table.name, table.content)
    return content.getvalue()
