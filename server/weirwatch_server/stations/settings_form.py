"""A source's settings as the text of a form's boxes, and back."""

import math
from typing import Any

from weirwatch.errors import InputError
from weirwatch.management import Setting, SourceReport


def box_text(setting: Setting, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        words = {k: " ".join(v.values()) if isinstance(v, dict) else v for k, v in value.items()}
        return ", ".join(f"{name} = {own}" for name, own in words.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:.12g}" if setting.kind == "number" else str(value)


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return (int(number) if number.is_integer() else number) if math.isfinite(number) else None


def _meaning(text: str) -> Any:
    """A ratio, a species, or a species and its adipose fin."""
    if (number := _number(text)) is not None:
        return number
    species, _, adipose = text.partition(" ")
    return {"species": species, "adipose": adipose.strip()} if adipose else species


def _value(setting: Setting, text: str) -> Any:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if setting.kind == "list":
        return parts
    if setting.kind == "pairs":
        if not all("=" in part for part in parts):
            raise InputError(f"{setting.label}: write each as name = value, with commas between")
        return {a.strip(): _meaning(b.strip()) for a, _, b in (p.partition("=") for p in parts)}
    if not text:
        return None
    if setting.kind == "number":
        if (number := _number(text)) is None:
            raise InputError(f"{setting.label}: write a number, with a point for decimals")
        return number
    return {box_text(setting, choice): choice for choice in setting.choices}.get(text, text)


def typed_changes(
    source: SourceReport, typed: dict[str, str], present: dict[str, Any]
) -> dict[str, Any]:
    """What differs from the station's own config. A secret left blank stays as it is."""
    changes = {}
    for setting in source.settings:
        text = typed.get(setting.key, "")
        if setting.kind == "secret":
            if secret := text or present.get(setting.key):
                changes[setting.key] = secret
        elif text != box_text(setting, setting.own):
            changes[setting.key] = _value(setting, text)
    return changes
