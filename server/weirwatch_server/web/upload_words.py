"""What the upload pages call tables, columns and the rules of a mapping."""

from collections.abc import Iterator
from typing import Final

from weirwatch_server.imports.counter import TABLE_COLUMNS, ColumnMapping
from weirwatch_server.report.formats import words
from weirwatch_server.seasons.evidence.kinds import KINDS

_TABLES: Final = {
    "": "Counts",
    "reviews": "Readings",
    "watched": "Operating times",
    "motion": "Clips with no count",
    "half_hours": "Half-hour sheet",
}
_COLUMNS: Final = {
    "id": "Name or number",
    "passage_id": "Passage's name or number",
    "count": "Count",
    "up": "Fish going up",
    "down": "Fish going down",
    "device": "Ladder, bank or device",
    "time": "Time",
    "time_block": "Block of time",
    "minute": "Minute of the hour",
    "minutes": "Minutes counted",
    "operating_fraction": "Share of the day watched",
    "adipose": "Adipose fin",
    "adipose_clipped": "Clipped, yes or no",
    "stage": "Adult or jack",
    "jack": "Jack, yes or no",
    "length_cm": "Length (cm)",
    "depth_mm": "Body depth (mm)",
    "speed_m_s": "Speed (m/s)",
    "flow_cfs": "Flow (cfs)",
    "turbidity_ntu": "Turbidity (NTU)",
    "temperature_c": "Temperature (°C)",
    "review_chance": "Inclusion probability",
    "chance": "Inclusion probability",
}
REPEATED: Final = {
    "add": "A day's several rows are added",
    "first": "Of a day's several rows, the first holds",
    "last": "Of a day's several rows, the last holds",
}
MEANINGS: Final = {"zero": "no fish", "missing": "that nobody counted"}
ACROSS: Final = {
    "years": "years",
    "species": "species",
    "hours": "hours of the day",
    "devices": "ladders or banks",
}


def table_title(table: str) -> str:
    return _TABLES.get(table) or (KINDS[table].title if table in KINDS else words(table))


def table_titles() -> dict[str, str]:
    """Each table that a file can be said to be, with those of counts first."""
    first = ("daily", "periods", "fish_log", "passages")
    return {table: table_title(table) for table in (*first, *TABLE_COLUMNS)}


def column_title(name: str) -> str:
    return _COLUMNS.get(name) or words(name.removeprefix("own_"))


def rules_in_words(mapping: ColumnMapping) -> Iterator[str]:
    """All that a mapping says beyond which column is which."""
    for name, value in mapping.constants.items():
        yield f"{column_title(name)} is {value} in every row"
    for rows, start in ((mapping.keep, "Only rows"), (mapping.drop, "No rows")):
        for heading, values in rows.items():
            yield f"{start} whose {heading} is {' or '.join(value or 'blank' for value in values)}"
    if mapping.repeated:
        yield REPEATED[mapping.repeated]
    for meanings, sign in ((mapping.blank, "An empty cell"), (mapping.dash, "A dash")):
        for meaning in dict.fromkeys(meanings.values()):
            yield f"{sign} means {MEANINGS[meaning]}"
    if mapping.across:
        yield f"The count columns are {ACROSS[mapping.across]}"
    for theirs in mapping.categories.values():
        if changed := [
            f"{word} is {ours}" for word, ours in theirs.items() if word.lower() != ours
        ]:
            yield ", ".join(changed[:12])
