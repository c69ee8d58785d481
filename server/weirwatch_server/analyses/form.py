"""The boxes of a kind's form, from the schema of its options."""

from dataclasses import dataclass
from typing import Any

from weirwatch_server.analyses.kind import Kind

_TYPES = {"integer": "number", "number": "number", "date": "date"}


@dataclass(frozen=True)
class Box:
    name: str
    label: str
    hint: str
    type: str
    choices: list[tuple[str, str]]
    value: str
    required: bool


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _fields(kind: Kind) -> dict[str, dict[str, Any]]:
    """Each option's schema, with an optional one's own type brought up."""
    schema = kind.options.model_json_schema(by_alias=False)
    return {
        name: field.get("anyOf", [{}])[0] | field | {"needed": name in schema.get("required", ())}
        for name, field in schema["properties"].items()
    }


def boxes(kind: Kind, values: dict[str, Any]) -> list[Box]:
    found = []
    for name, field in _fields(kind).items():
        choices = [(_text(word), _text(word).replace("_", " ")) for word in field.get("enum", ())]
        if field.get("type") == "boolean":
            choices = [("true", "yes"), ("false", "no")]
        if choices and field.get("default") is None:
            choices.insert(0, ("", ""))
        label = kind.options.model_fields[name].title or name.replace("_", " ").capitalize()
        shape = _TYPES.get(field.get("format") or field.get("type", ""), "text")
        value = _text(values.get(name, field.get("default")))
        hint = field.get("description", "")
        found.append(Box(name, label, hint, shape, choices, value, field["needed"]))
    return found


def typed_options(kind: Kind, typed: dict[str, str]) -> dict[str, Any]:
    """From a form. A list is typed with commas between its items."""
    options: dict[str, Any] = {}
    for name, field in _fields(kind).items():
        if (text := typed.get(f"option.{name}")) is None:
            continue
        if field.get("type") == "array":
            options[name] = [item.strip() for item in text.split(",") if item.strip()]
        else:
            options[name] = next((w for w in field.get("enum", ()) if _text(w) == text), text)
    return options
