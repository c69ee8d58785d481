"""Joins the recoveries to their releases, and to the samples in which they were found."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Final

from weirwatch.errors import InputError
from weirwatch.tables import Column, Table, TableError, TableFile, read_table
from weirwatch_server.estimate.hatchery import Sample, TagSurvey
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import identifier, recorded
from weirwatch_server.imports.hatchery.releases import CODE_NAMES, read_releases, tag_code

# The numbers are the tag status codes of the Regional Mark Information System.
_SPELLINGS: Final = {
    "decoded": ("read", "ok", "tag read ok", "1"),
    "no_tag": ("no cwt", "shed", "2"),
    "lost_tag": ("tag lost", "3"),
    "unreadable": ("4",),
    "unresolved": ("7",),
    "no_head": ("lost head", "head lost", "not processed", "head not processed", "8"),
}
_FATES: Final = {word: fate for fate, words in _SPELLINGS.items() for word in (fate, *words)}
_STRATUM: Final = Column("stratum", required=False, blank=False)
_COUNT: Final = Column("count", "integer", required=False, blank=False, minimum=0, maximum=10**7)
_YEAR: Final = Column("year", "integer", ("run_year", "return_year"), required=False, blank=False)
RECOVERIES: Final = (
    Column("tag_code", aliases=CODE_NAMES, blank=True),
    Column("status", aliases=("tag_status",), required=False, choices=_FATES),
    _STRATUM,
    _COUNT,
    _YEAR,
)
SAMPLES: Final = (
    _STRATUM,
    Column("escapement", "number", ("number_caught",), minimum=1, maximum=10**9),
    Column("escapement_se", "number", ("se",), required=False, minimum=0),
    Column("examined", "integer", ("number_sampled", "sampled"), minimum=0),
    Column("clipped", "integer", ("ad_clipped",), required=False, minimum=0),
    _YEAR,
)
AGES: Final = (Column("age", "integer", minimum=1, maximum=9, blank=True), _STRATUM, _COUNT, _YEAR)


def read_tag_survey(
    releases: TableFile,
    recoveries: TableFile,
    samples: TableFile | None = None,
    ages: TableFile | None = None,
    *,
    year: int | None = None,
    escapement: float | None = None,
    escapement_se: float | None = None,
    examined: int | None = None,
    clipped: int | None = None,
) -> TagSurvey:
    """The four numbers stand in for `samples` where the run is one stratum."""
    heads = read_table(recoveries, RECOVERIES, sheet="recoveries")
    strata = _read_samples(samples) if samples else None
    aged = read_table(ages, AGES, sheet="ages") if ages else None
    tables = [table for table in (heads, strata, aged) if table is not None]
    warnings = [warning for table in tables for warning in table.warnings]
    year = year or _only_year(tables)
    if strata is not None:
        if (escapement, escapement_se, examined, clipped) != (None,) * 4:
            raise InputError("give the samples as a table or as numbers, and not both")
        stated = _strata(strata, year)
    elif escapement is None or examined is None:
        raise InputError("give the escapement and the number examined, or a table of samples")
    else:
        stated = {"": (Sample("river", escapement, examined, escapement_se=escapement_se), clipped)}
    fates, codes = _recoveries(heads, year, stated)
    known = read_releases(releases, {code for found in codes.values() for code in found}, warnings)
    by_age = {} if aged is None else _ages(aged, year, stated)
    built = []
    for name, (sample, clips) in stated.items():
        sample = _with_heads(sample, fates[name], codes[name], known)
        unlisted = 0 if clips is None else clips - sample.clipped
        if unlisted < 0:
            cause = f"it holds {sample.clipped:,} fish of {sample.name}, where {clips} were clipped"
            raise TableError(heads.name, cause)
        built.append(replace(sample, no_head=sample.no_head + unlisted, aged=by_age.get(name, {})))
    if strange := sorted({code for found in codes.values() for code in found} - set(known)):
        warnings.append(
            f"{releases.name} lacks {counted(len(strange), 'recovered code')}, taken as unread: "
            f"{some(strange)}."
        )
    if any(clips is None for _, clips in stated.values()):
        warnings.append(
            f"With no number clipped, {heads.name} is taken to list every clipped fish."
        )
    return TagSurvey(year, known, built, warnings)


def _with_heads(
    sample: Sample, fates: Counter[str], codes: Counter[str], known: Collection[str]
) -> Sample:
    decoded = {code: count for code, count in codes.items() if code in known and count}
    return replace(
        sample,
        decoded=decoded,
        no_tag=fates["no_tag"],
        lost_tag=fates["lost_tag"],
        unreadable=fates["unreadable"],
        unresolved=fates["unresolved"] + codes.total() - sum(decoded.values()),
        no_head=fates["no_head"],
    )


def _read_samples(file: TableFile) -> Table:
    """First as whole numbers, among which 4,200 is not in doubt."""
    whole = [replace(c, kind="integer") if c.kind == "number" else c for c in SAMPLES]
    try:
        return read_table(file, whole, sheet="samples")
    except TableError:
        return read_table(file, SAMPLES, sheet="samples")


def _only_year(tables: list[Table]) -> int:
    years = sorted({year for table in tables for year in table["year"] if year})
    if len(years) != 1:
        held = f"the files hold {some(years)}" if years else "no file has a column year"
        raise InputError(f"ages need the year of the run, and {held}; give it with --year")
    return int(years[0])


def _name(cell: str | None) -> str:
    return " ".join(identifier(cell or "").casefold().split())


def _count(table: Table, at: int) -> int:
    return int(table["count"][at]) if table.has("count") else 1


def _of_year(table: Table, year: int) -> list[int]:
    rows = [at for at, one in enumerate(table["year"]) if one in (None, year)]
    if len(table) and not rows:
        raise TableError(
            table.name, f"it has no row of {year}, only {some(sorted(set(table['year'])))}"
        )
    return rows


Stated = dict[str, tuple[Sample, int | None]]  # with the number clipped, if that is given


def _strata(table: Table, year: int) -> Stated:
    stated: Stated = {}
    rows = list(table.rows())
    for at in _of_year(table, year):
        row = rows[at]
        if _name(row["stratum"]) in stated:
            raise table.error(at, "each row needs a stratum of its own", "stratum")
        if not (row["clipped"] or 0) <= row["examined"] <= row["escapement"]:
            raise table.error(
                at, "clipped, examined and escapement: none can be more than the next"
            )
        name, se = row["stratum"] or "river", row["escapement_se"]
        sample = Sample(name, row["escapement"], row["examined"], escapement_se=se)
        stated[_name(row["stratum"])] = (sample, row["clipped"])
    if not stated:
        raise TableError(table.name, "it holds no sample")
    return stated


def _rows(table: Table, year: int, stated: Stated) -> list[tuple[int, str]]:
    """The year's rows, each with its stratum."""
    rows = _of_year(table, year)
    if list(stated) == [""] or (len(stated) == 1 and not table.has("stratum")):
        return [(at, next(iter(stated))) for at in rows]
    if rows and not table.has("stratum"):
        raise TableError(table.name, "it needs a column stratum, as the samples have several")
    for at in rows:
        if _name(table["stratum"][at]) not in stated:
            names = some(sample.name for sample, _ in stated.values())
            raise table.error(at, f"the samples have no such stratum, only {names}", "stratum")
    return [(at, _name(table["stratum"][at])) for at in rows]


def _ages(table: Table, year: int, stated: Stated) -> dict[str, Counter[int]]:
    by_age: dict[str, Counter[int]] = defaultdict(Counter)
    for at, name in _rows(table, year, stated):
        if table["age"][at] and (count := _count(table, at)):
            by_age[name][table["age"][at]] += count
    return by_age


def _recoveries(
    table: Table, year: int, stated: Stated
) -> tuple[dict[str, Counter[str]], dict[str, Counter[str]]]:
    """By stratum: the heads that gave no code, by their fate, and the tags read, by their code."""
    fates: dict[str, Counter[str]] = defaultdict(Counter)
    codes: dict[str, Counter[str]] = defaultdict(Counter)
    for at, name in _rows(table, year, stated):
        cell, fate = table["tag_code"][at], table["status"][at]
        # Crews also write the fate in place of the code.
        word = recorded(cell) or ""
        written = None if word.isdigit() else _FATES.get(word) or _FATES.get(word.replace(" ", "_"))
        fate = fate or written or "decoded"
        if fate != "decoded":
            fates[name][fate] += _count(table, at)
        elif not word or written:
            cause = (
                "there is no code, so a status is needed: no_tag, lost_tag, unreadable or no_head"
            )
            raise table.error(at, cause, "tag_code")
        else:
            codes[name][tag_code(cell)] += _count(table, at)
    return fates, codes
