"""An estimate as sheets, and its inputs as a zip that gives the same estimate again."""

import io
import json
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, Final

from weirwatch.json_values import plain
from weirwatch.tables import csv_bytes
from weirwatch_server.estimate.counter import CounterEstimate, CounterSettings, CounterTables
from weirwatch_server.estimate.counter.outcome import FORMAT_VERSION, Outcome
from weirwatch_server.estimate.counter.result import Day
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import COUNTED, is_bare_count
from weirwatch_server.imports.counter import export_tables
from weirwatch_server.report.counter import NOT_MEASURED

ESTIMATE_FILE: Final = "estimate.json"
Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]
_SUMMARY: Final = (
    *("species", "start", "end", "estimate", "se", "low", "high", "level", "method", "seed"),
    *("below_weir", "simulated"),
)


def _rounded(value: Any) -> Any:
    return round(value, 3) + 0.0 if isinstance(value, float) else value


def _interval_cells(part: Interval) -> list[Any]:
    errors = [part.se, part.low, part.high]
    unknown = is_bare_count(part.low, part.high)
    return [*map(_rounded, [part.estimate, *([NOT_MEASURED] * 3 if unknown else errors)])]


def day_sheet(result: CounterEstimate) -> Sheet:
    names = [field.name for field in fields(Day)]
    rows = [[*(_rounded(getattr(d, n)) for n in names), result.simulated] for d in result.days]
    return [*names, "simulated"], rows


def estimate_sheets(outcome: Outcome, title: str, status: str) -> dict[str, Sheet]:
    result = outcome.result
    summary = [("season", title), ("status", status), ("software", outcome.software)]
    values = {name: _rounded(getattr(result, name)) for name in _SUMMARY}
    if result.bare_count:
        values |= dict.fromkeys(("se", "low", "high"), NOT_MEASURED) | {"interval": COUNTED}
    summary += values.items()

    def measured(values: dict[str, float | None]) -> list[tuple[str, Any]]:
        return [(n, NOT_MEASURED if v is None else _rounded(v)) for n, v in values.items()]

    splits = [
        (split, name, *_interval_cells(part))
        for split, parts in result.splits.items()
        for name, part in parts.items()
    ]
    return {
        "summary": (["item", "value"], summary),
        "ledger": (["line", "fish"], measured(vars(result.ledger))),
        "ledger parts": (["part", "fish"], measured(result.parts)),
        "days": day_sheet(result),
        "splits": (["split", "group", "estimate", "se", "low", "high"], splits),
        "timing": (
            ["percent", "date", "low", "high"],
            [(mark.percent, mark.date, mark.low, mark.high) for mark in result.timing],
        ),
        "warnings": (["warning"], [[warning] for warning in result.warnings]),
    }


def tables_zip(tables: CounterTables, settings: CounterSettings, frozen: Outcome | None) -> bytes:
    """A CSV for each table. `estimate.json` has the settings, and a final version's result."""
    about = {"version": FORMAT_VERSION, "settings": plain(settings)}
    if frozen is not None:
        about |= {"software": frozen.software, "result": plain(frozen.result)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, sheet in export_tables(tables).items():
            archive.writestr(f"{name}.csv", csv_bytes(*sheet))
        archive.writestr(ESTIMATE_FILE, json.dumps(about, indent=1))
    return content.getvalue()
