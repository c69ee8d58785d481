"""Describes a source's settings in plain words, so that the server can offer them in a form."""

from typing import Any, Final, Literal

from pydantic import SecretStr

from weirwatch.management import Setting, SourceReport
from weirwatch.station_api import Picture
from weirwatch_edge.sources.base import SourceConfig

# A source is known by its kind and device. Its picture's geometry has a page of its own.
NOT_IN_FORMS: Final = frozenset({"kind", "device", *Picture.model_fields})
TITLES: Final = {
    "vaki_serial": "serial line",
    "vaki_folder": "exports",
    "vaki_log": "PC log",
    "camera": "camera",
    "video_folder": "recordings",
    "sonar": "sonar recordings",
}
LABELS: Final = {
    "baud": "Baud rate",
    "categories": "The site's own labels",
    "clip_px": "Longer side of a clip (pixels)",
    "clips": "Keep clips",
    "dark_level": "Brightness below which it is dark (0 to 255)",
    "date_order": "Order of day, month and year",
    "debris_cm": "Drifting targets below this are debris (cm)",
    "decimal": "Decimal mark",
    "detector": "The site's own detector (its file)",
    "encoding": "Text encoding",
    "fan_range_m": "Far edge of an exported video (m)",
    "file_minutes": "Length of each file (minutes)",
    "folder": "Folder",
    "frame_rate": "True frames a second",
    "frozen_s": "A still picture is frozen after (seconds)",
    "header_time": "The time in a file's header is",
    "journal_mb": "Raw bytes to keep (MB)",
    "length_ratios": "Length over depth, by species",
    "max_range_m": "Farthest range (m)",
    "min_length": "Shortest fish (share of the picture's width)",
    "min_length_cm": "Shortest fish (cm)",
    "min_range_m": "Nearest range (m)",
    "patterns": "Names of files",
    "poll_s": "Look for files every (seconds)",
    "port": "Port",
    "pre_roll_s": "A clip starts before its fish by (seconds)",
    "profile": "Profile of the counter's lines",
    "quiet_chance": "Share of quiet time kept for the audit",
    "records_on_motion": "Records on motion",
    "retry_s": "Reconnect after (seconds)",
    "return_s": "Wait for a fish to come back (seconds)",
    "sensitivity": "Sensitivity",
    "settle_s": "A file is whole when still for (seconds)",
    "silence_s": "Silence is an outage after (seconds)",
    "stall_s": "Silent with no picture for (seconds)",
    "threshold": "Echo threshold (standard deviations)",
    "url": "The camera's address, with its password",
    "usb": "USB camera",
    "usb_rate": "USB frames a second",
    "usb_size": "USB picture size",
    "videos": "Folder of the camera's clips",
    "view_width_cm": "Width of the view (cm)",
}
_KINDS: Final[dict[str, Literal["number", "choice", "list", "pairs"]]] = {
    "number": "number",
    "integer": "number",
    "boolean": "choice",
    "array": "list",
    "object": "pairs",
}


def label_of(key: str) -> str:
    return LABELS.get(key, key.replace("_", " ").capitalize())


def shown_values(source: SourceConfig) -> dict[str, Any]:
    secrets = {key for key, value in source if isinstance(value, SecretStr)}
    return source.model_dump(mode="json", exclude=secrets)


def describe(own: SourceConfig, in_force: SourceConfig) -> SourceReport:
    settings, values = [], (shown_values(own), shown_values(in_force))
    for key, schema in type(own).model_json_schema()["properties"].items():
        if key in NOT_IN_FORMS:
            continue
        shape = schema.get("anyOf", [schema])[0]
        choices = [True, False] if shape.get("type") == "boolean" else shape.get("enum", [])
        kind = "choice" if choices else _KINDS.get(shape.get("type"), "text")
        settings.append(
            Setting(
                key=key,
                label=label_of(key),
                kind="secret" if shape.get("writeOnly") else kind,
                choices=choices,
                own=values[0].get(key),
                in_force=values[1].get(key),
            )
        )
    title = f"{own.device}: {TITLES.get(own.kind, own.kind)}"
    return SourceReport(name=own.name, title=title, settings=settings)
