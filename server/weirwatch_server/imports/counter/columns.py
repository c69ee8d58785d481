"""The columns of the counter tables, with the other names and words that people use for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final

from weirwatch.tables import Column
from weirwatch_server.estimate.counter.tables import PERIOD_MINUTES


def _words(**spellings: str) -> dict[str, str]:
    return {word: value for value, words in spellings.items() for word in (value, *words.split())}


def _tally(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, "integer", aliases, required, minimum=0, maximum=10**9)


def _share(name: str, *aliases: str) -> Column:
    return Column(name, "number", aliases, required=False, minimum=0, maximum=1)


def _measure(name: str, *aliases: str, minimum: float = 0, maximum: float = 1e9) -> Column:
    return Column(name, "number", aliases, required=False, minimum=minimum, maximum=maximum)


def _flag(name: str) -> Column:
    return Column(name, "flag", required=False)


def _one_of(name: str, *aliases: str, **spellings: str) -> Column:
    return Column(name, aliases=aliases, required=False, choices=_words(**spellings))


_UNKNOWN = "unk u ? undetermined unclear unsure cannot_tell"
DIRECTIONS: Final = _words(up="upstream u us + 1", down="downstream d ds - -1")
# A fish that held or crossed was seen, and did not pass.
LOGGED_DIRECTIONS: Final = (
    DIRECTIONS
    | _words(up="ups upriver", down="dn dwn downriver")
    | dict.fromkeys(("net", "holding", "milling", "crossing", "up/down", "none", "unknown", "unk"))
    | dict.fromkeys(("not recorded", "no data", "?"))
)
DATE: Final = Column("date", "date", ["day"])
DEVICE: Final = Column("device", aliases=["ladder"], required=False)
SPECIES: Final = Column("species", required=False)
LENGTH: Final = _measure("length_cm", maximum=1000)
ADIPOSE: Final = _one_of(
    "adipose",
    "adipose_fin",
    present="intact unclipped no_clip unmarked",
    clipped="absent clip ad_clip ad_clipped marked",
    unknown=_UNKNOWN,
)
# Yes means the opposite here of what it would under `adipose`, which therefore refuses it.
CLIPPED: Final = _one_of(
    "adipose_clipped", "ad_clip", clipped="true yes y 1", present="false no n 0", unknown=_UNKNOWN
)
STAGE: Final = _one_of("stage", adult="adults", grilse="jack jill jacks", unknown=_UNKNOWN)
JACK: Final = _one_of(
    "jack", "jack_size", "grilse", grilse="true yes y 1", adult="false no n 0", unknown=_UNKNOWN
)
_SPAN = [
    Column("start", "time", ["start_time", "start_date", "from"]),
    Column("end", "time", ["end_time", "end_date", "to"]),
    DEVICE,
]
_REASON = Column("reason", required=False)

TABLE_COLUMNS: Final[Mapping[str, Sequence[Column]]] = {
    "passages": [
        Column("id", aliases=["passage_id"]),
        Column("time", "time", ["datetime", "timestamp"]),
        DEVICE,
        Column("direction", choices=DIRECTIONS),
        SPECIES,
        _share("confidence"),
        ADIPOSE,
        LENGTH,
        _share("review_chance"),
        _measure("depth_mm"),
        _measure("speed_m_s", minimum=-1e9),
        _measure("position", minimum=-1e9),
        Column("model", required=False),
        _flag("flagged"),
        _flag("clip_lost"),
    ],
    "daily": [
        DATE,
        Column("count", "number", ["net", "net_count"], blank=True, minimum=-1e9, maximum=1e9),
        DEVICE,
        _share("operating_fraction", "vaki_operation"),
        ADIPOSE,
        CLIPPED,
        STAGE,
        SPECIES,
    ],
    "periods": [
        Column("start", "time", ["start_time", "period_start"]),
        Column(
            "minutes",
            "number",
            ["minutes_counted", "duration_min", "duration_minutes"],
            minimum=PERIOD_MINUTES[0],
            maximum=PERIOD_MINUTES[1],
        ),
        Column("count", "number", ["net", "net_count"], blank=True, minimum=-1e9, maximum=1e9),
        Column("device", aliases=["ladder", "bank"], required=False),
        SPECIES,
        Column("direction", required=False, choices=DIRECTIONS | {"net": "net"}),
    ],
    "reviews": [
        Column("passage_id"),
        Column("reader", required=False),
        Column("species"),
        Column("up", "integer", blank=True, minimum=0, maximum=10**6),
        Column("down", "integer", blank=True, minimum=0, maximum=10**6),
        _one_of("role", reader="", senior="senior_reader"),
        ADIPOSE,
        Column("certainty", "word", required=False),
        STAGE,
        LENGTH,
        _flag("added"),
        _flag("hand_picked"),
    ],
    "trials": [
        DATE,
        _tally("true_count"),
        _tally("device_count"),
        DEVICE,
        _one_of("basis", raw="", reviewed=""),
        Column("direction", required=False, choices=DIRECTIONS),
    ],
    "outages": [*_SPAN, _REASON],
    "conditions": [
        DATE,
        _measure("flow_cfs", minimum=-1e9),
        _measure("turbidity_ntu"),
        _measure("temperature_c", "temp_c", minimum=-5, maximum=45),
    ],
    "bypass": [DATE, _tally("through"), _tally("around")],
    "fallback": [_tally("ascents"), _tally("repeats")],
    "devices": [Column("device"), Column("ladder", required=False), Column("kind", required=False)],
    "watched": _SPAN,
    "breaches": [*_SPAN, _REASON],
    "motion": [
        Column("id"),
        Column("time", "time"),
        DEVICE,
        _one_of("reason", quiet="", doubtful=""),
        _share("chance"),
    ],
    "history": [DATE, Column("count", "number", blank=True)],
    "redds": [DATE, Column("count", "number", ["redds"], minimum=0)],
    # Not an estimator's table: a row for each fish that a person saw, as in a video log.
    "fish_log": [
        Column("date", "time", ["datetime", "timestamp"]),
        Column("time", "clock", ["time_passed"], required=False),
        Column("time_block", "clock", required=False),
        SPECIES,
        Column("direction", required=False, choices=DIRECTIONS),
        _tally("count", required=False),
        _tally("up", required=False),
        _tally("down", required=False),
        DEVICE,
        ADIPOSE,
        CLIPPED,
        STAGE,
        JACK,
        LENGTH,
        Column("reader", aliases=["observer"], required=False),
        Column("season", aliases=["video_year"], required=False),
    ],
}

# The tables whose further numeric columns are covariates.
WITH_COVARIATES: Final = ("trials", "bypass", "conditions")

# The tables that a sheet of counts may turn out to be, and all that such a sheet may hold.
COUNT_TABLES: Final = ("daily", "periods", "fish_log")
SHEET_COLUMNS: Final = (
    Column(
        "date",
        "time",
        (
            *("count_date", "sample_date", "datetime", "timestamp", "day", "mm_dd", "month_day"),
            *("start", "period_start", "start_time", "time"),
        ),
    ),
    Column(
        "count",
        "number",
        (
            *("net", "net_count", "counts", "fish_count", "daily_count", "net_upstream", "net_up"),
            *("daily", "daily_passage", "passage", "daily_escapement", "escapement", "daily_total"),
            *("daily_est", "daily_estimate", "number_of_fish", "num_fish", "n_fish", "total_count"),
        ),
        required=False,
    ),
    Column("up", "number", ("upstream", "ups", "up_count", "upstream_count"), required=False),
    Column("down", "number", ("downstream", "downs", "down_count", "downstream_count"), False),
    Column(
        "direction",
        aliases=("passage_direction", "direction_of_passage", "dir"),
        required=False,
        choices=LOGGED_DIRECTIONS,
    ),
    Column("time", "clock", ("time_passed", "start_time", "start", "hour", "hr"), required=False),
    Column("time_block", "clock", required=False),
    Column("minute", "integer", required=False, minimum=0, maximum=59),
    Column("shift", "integer", required=False),
    Column("end", "clock", ("end_time", "stop_time"), required=False),
    _measure(
        "minutes",
        *("minutes_counted", "duration_min", "duration_minutes", "count_minutes"),
        *("minutes_sampled", "minutes_reviewed", "mins", "duration"),
        maximum=PERIOD_MINUTES[1],
    ),
    _share("operating_fraction", "vaki_operation"),
    _measure("hours_counted", "hours_operated", "operating_hours", maximum=24),
    replace(SPECIES, aliases=("species_name", "common_name")),
    replace(DEVICE, aliases=("ladder", "bank")),
    *(ADIPOSE, CLIPPED, STAGE, JACK, LENGTH),
    Column("reader", aliases=["observer"], required=False),
    Column("season", aliases=["video_year"], required=False),
)
