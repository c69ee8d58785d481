"""An angler survey: a table of roving counts, and a table of interviews."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace
from typing import Final, Literal

from weirwatch.errors import InputError
from weirwatch.species import is_known_fish, is_species, species_named, wanted_species
from weirwatch.tables import Column, Table, TableError, TableFile, key, read_table
from weirwatch.tables.reader import require_columns
from weirwatch_server.estimate.harvest import Creel, Interview, SurveyDay
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import distinct, identifier, recorded

InterviewKind = Literal["roving", "access"]
Where = tuple[str, dt.date]
_DATE: Final = Column("date", "date", ("survey_date", "sample_date"))
_SECTION: Final = Column("section", aliases=("reach", "river_section"), required=False, blank=False)
COUNTS: Final = (
    _DATE,
    _SECTION,
    Column("anglers", "integer", ("count", "angler_count"), minimum=0, maximum=100_000),
    Column("day_hours", "number", ("day_length",), required=False, minimum=0.5, maximum=24),
    Column("time", aliases=("start_time", "count_time"), required=False),
)
_FINISHED: Final = dict.fromkeys(
    ("access", "complete", "completed", "finished", "yes", "y", "true"), True
)
_FINISHED_OR_NOT: Final = _FINISHED | dict.fromkeys(
    ("roving", "incomplete", "no", "n", "false"), False
)


def _interview_columns(species: str) -> list[Column]:
    def fish(name: str, *others: str) -> Column:
        names = [f"{species}_{name}", f"{name}_{species}", name, *others]
        return Column(names[0], "integer", names[1:], minimum=0, maximum=1_000)

    return [
        _DATE,
        _SECTION,
        Column("hours", "number", ("hours_fished",), minimum=0, maximum=24),
        fish("kept", "harvested", "harvest", "fish_kept"),
        replace(fish("released", "fish_released"), required=False, blank=False),
        Column(
            "kind",
            aliases=("interview_type", "trip_complete", "complete", "type"),
            required=False,
            blank=False,
            choices=_FINISHED_OR_NOT,
        ),
        Column("anglers", "integer", ("party_size",), required=False, minimum=1, maximum=100),
        Column("target", aliases=("target_species",), required=False),
        Column("species", required=False),
        Column("interview", aliases=("interview_id",), required=False, blank=False),
    ]


def read_creel(
    counts: TableFile,
    interviews: TableFile,
    *,
    species: str = "chinook",
    day_hours: float | None = None,
    kind: InterviewKind | None = None,
) -> Creel:
    """`day_hours` and `kind` stand in for columns that the files lack."""
    if not key(species):
        raise InputError("name a species, such as chinook")
    species = wanted_species(species)
    require_columns((counts, COUNTS), (interviews, _interview_columns(species)))
    tallies = read_table(counts, COUNTS, sheet="counts")
    talks = read_table(interviews, _interview_columns(species), sheet="interviews")
    warnings = tallies.warnings + talks.warnings
    if tallies.has("section") != talks.has("section"):
        bare, other = (talks, tallies) if tallies.has("section") else (tallies, talks)
        if len(set(map(_same, other["section"]))) > 1:
            raise TableError(bare.name, f"it needs a column section, as {other.name} has several")
        bare.columns["section"] = other["section"][:1] * len(bare) or [None] * len(bare)
    asked = _interviews(talks, species, kind, warnings)
    days = [
        replace(day, interviews=asked.pop(where, []))
        for where, day in _counted_days(tallies, day_hours, warnings).items()
    ]
    if asked:
        places = some((f"{section} {date}" for section, date in asked), 4)
        warnings.append(
            f"{talks.name}: left out {counted(sum(map(len, asked.values())), 'interview')} from "
            f"days with no count: {places}."
        )
    return Creel(days, species, talks.has(f"{species}_released"), talks.has("target"), warnings)


def _same(section: str | None) -> str:
    return " ".join(identifier(section or "river").casefold().split()).rstrip(".")


def _counted_days(
    table: Table, default: float | None, warnings: list[str]
) -> dict[Where, SurveyDay]:
    rows: dict[Where, list[int]] = defaultdict(list)
    names: dict[str, str] = {}
    for at, (section, date) in enumerate(zip(table["section"], table["date"], strict=True)):
        names.setdefault(_same(section), " ".join((section or "river").split()))
        rows[_same(section), date].append(at)
    days, repeated = {}, []
    for (section, date), among in rows.items():
        lengths = {table["day_hours"][at] for at in among} - {None} or {default}
        if len(lengths) > 1:
            raise table.error(among[-1], "this day's counts give it different lengths", "day_hours")
        if (hours := lengths.pop()) is None:
            cause = "the length of the fishing day is needed: add day_hours, or give --day-hours"
            raise table.error(among[0], cause)
        timed = [(table["time"][at], table["anglers"][at]) for at in among if table["time"][at]]
        repeated += [table.lines[among[-1]]] * (len(dict(timed)) < len(timed))
        days[section, date] = SurveyDay(
            names[section], date, hours, [table["anglers"][at] for at in among]
        )
    if repeated:
        warnings.append(
            f"{table.name}: counts share a section, date and time near rows {some(repeated)}. Each "
            "is taken as a whole count; add up any that are parts of one, such as bank and boat."
        )
    return days


def _interviews(
    table: Table, species: str, kind: InterviewKind | None, warnings: list[str]
) -> dict[Where, list[Interview]]:
    if not table.has("kind") and kind is None:
        warnings.append(f"{table.name} has no column kind, so its interviews are taken as roving.")
    ours = _of_species(table, species, warnings)
    found: dict[Where, dict[object, Interview]] = defaultdict(dict)
    for at, row in enumerate(table.rows()):
        target = recorded(row["target"])
        one = Interview(
            hours=row["hours"],
            kept=row[f"{species}_kept"] * ours[at],
            released=(row[f"{species}_released"] or 0) * ours[at],
            finished=kind == "access" if row["kind"] is None else row["kind"],
            anglers=row["anglers"] or 1,
            targeting=target is not None
            and (is_species(target, species) or wanted_species(species) in species_named(target)),
        )
        day = found[_same(row["section"]), row["date"]]
        name = identifier(row["interview"]) if row["interview"] else at
        if before := day.get(name):
            if (before.hours, before.anglers) != (one.hours, one.anglers):
                cause = "an earlier row of this interview has other hours or anglers"
                raise table.error(at, cause, "interview")
            one = replace(
                before, kept=before.kept + one.kept, released=before.released + one.released
            )
        day[name] = one
    return {where: list(day.values()) for where, day in found.items()}


def _of_species(table: Table, species: str, warnings: list[str]) -> list[bool]:
    """A row of another species still holds effort, with no catch of this one."""
    if not table.has("species"):
        return [True] * len(table)
    names = distinct(table["species"])
    if len(names) > 1 and not table.has("interview"):
        warnings.append(
            f"{table.name} has no column interview, so each row is taken as a different angler."
        )
    if names and not any(is_species(name, species) for name in names):
        warnings.append(f"{table.name} names no {species}, only {some(names)}.")
    elif others := [n for n in names if not (is_species(n, species) or is_known_fish(n))]:
        warnings.append(f"{table.name}: the catch of {some(others)} is not counted as {species}.")
    for at, row in enumerate(table.rows()):
        if not recorded(row["species"]) and (row[f"{species}_kept"] or row[f"{species}_released"]):
            raise table.error(at, "fish were caught, and their species is not given", "species")
    return [is_species(name or "", species) for name in table["species"]]
