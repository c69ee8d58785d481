"""Sections as JSON, so that a kept result is shown as it was when it was made."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Final

from weirwatch.json_values import plain
from weirwatch_server.report.charts import Chart, Series
from weirwatch_server.report.sections import (
    Block,
    Bullets,
    Figure,
    Figures,
    Grid,
    Section,
    Warnings,
)

VERSION: Final = 1


def _packed(block: Block) -> Any:
    if isinstance(block, str):
        return block
    packed = {"kind": block.kind, **plain(block)}
    if isinstance(block, Chart):
        packed["dated"] = block.x_kind == "date"
    return packed


def pack_sections(sections: Sequence[Section]) -> dict[str, Any]:
    packed = [
        {"title": part.title, "order": part.order, "blocks": list(map(_packed, part.blocks))}
        for part in sections
    ]
    return {"version": VERSION, "sections": packed}


def _moment(text: str) -> date:
    return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)


def _chart(dated: bool, series: list[dict[str, Any]], levels: list[Any], **rest: Any) -> Chart:
    read = [one | {"x": list(map(_moment, one["x"]))} if dated else one for one in series]
    return Chart(series=[Series(**one) for one in read], levels=list(map(tuple, levels)), **rest)


def _block(packed: Any) -> Block:
    if isinstance(packed, str):
        return packed
    fields = dict(packed)
    match fields.pop("kind"):
        case "chart":
            return _chart(**fields)
        case "figures":
            return Figures([Figure(**item) for item in fields["items"]])
        case "grid":
            return Grid(**fields)
        case "warnings":
            return Warnings(**fields)
    return Bullets(**fields)


def unpack_sections(packed: dict[str, Any] | None) -> list[Section]:
    return [
        Section(part["title"], list(map(_block, part["blocks"])), part["order"])
        for part in (packed or {}).get("sections", ())
    ]
