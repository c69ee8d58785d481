"""`weirwatch edge sniff`."""

from typing import TYPE_CHECKING, Annotated, Any, Final

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch.errors import InputError
from weirwatch_edge.commands.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    DeviceOption,
    ProfileOption,
)

if TYPE_CHECKING:
    from weirwatch_edge.vaki.lines import Line

JSON_S: Final = 10.0
_FIELDS: Final = ("depth_mm", "length_cm", "speed_m_s", "position", "number", "species")


def sniff(
    port: Annotated[
        str | None,
        typer.Option(help="COM3, /dev/ttyUSB0 or socket://host:port. Default: the config's."),
    ] = None,
    profile: ProfileOption = None,
    baud: Annotated[int | None, typer.Option(min=1, help="Default: the profile's.")] = None,
    journal: Annotated[
        bool, typer.Option("--journal", help="Read all that the station has journalled instead.")
    ] = False,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long. Default with --json: 10.")
    ] = None,
    most: Annotated[int | None, typer.Option("--lines", min=1, help="Stop after so many.")] = None,
    device: DeviceOption = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Show a counter's raw serial lines, each with what the profile makes of it.

    On the config's own port no fish is lost meanwhile, whether or not the agent is running.

    Example: weirwatch edge sniff --port COM3 --baud 9600 --profile riverwatcher-text
    """
    import time
    from collections import Counter
    from contextlib import suppress

    from weirwatch_edge.config import computer_zone, load_config
    from weirwatch_edge.config_base.toml_file import validated
    from weirwatch_edge.sources.vaki_config import VakiSerialConfig
    from weirwatch_edge.sources.vaki_serial import serial_source
    from weirwatch_edge.storage.journal import Journal
    from weirwatch_edge.tools import sniff as taps
    from weirwatch_edge.vaki.lines import LineReader
    from weirwatch_edge.vaki.profile import load_profile

    if port and journal:
        raise InputError("give --port or --journal, not both")
    station = load_config(config) if config.exists() or not port else None
    own = [s for s in (station.sources if station else []) if port in (None, getattr(s, "port", 0))]
    if port and not own:
        source = validated(VakiSerialConfig, {"device": "vaki", "port": port}, "--port", config)
    else:
        source = serial_source(own, device)
    chosen = load_profile(profile or source.profile)
    line_settings = source.model_copy(update={"baud": baud or source.baud}).port_settings(chosen)
    if station and journal:
        stream = taps.from_journal(Journal(source.journal_folder(station.data)))
    elif station and own:
        stream = taps.from_station(source, station.data, line_settings)
    else:
        stream = taps.from_port(source.port, line_settings)
    reader = LineReader(chosen, station.tz if station else computer_zone(), source)
    if not as_json:
        print(f"Profile {chosen.name}. {chosen.verified}")
        print("" if journal else f"Listening to {source.port}. Ctrl+C stops.\n", flush=True)
    seconds = JSON_S if seconds is None and as_json and not (journal or most) else seconds
    began, shown, kinds, size = time.monotonic(), [], Counter[str](), 0
    with suppress(KeyboardInterrupt):
        for data, at in stream:
            size += len(data)
            for line in reader.feed(data, at)[: most and most - kinds.total()]:
                kinds[line.kind] += 1
                if as_json:
                    shown.append(_described(line))
                else:
                    _show(line)
            if kinds.total() == most or (
                seconds is not None and time.monotonic() - began > seconds
            ):
                break
    advice = _advice(size, kinds["record"], kinds["unread"], reader.state.partial)
    totals = {kind: kinds[kind] for kind in ("record", "ignored", "unread")}
    if as_json:
        about = {"port": source.port, "profile": chosen.name, "verified": chosen.verified}
        print_json(about | {"bytes": size, "counts": totals, "lines": shown, "advice": advice})
    else:
        counts = "{:,} records, {:,} lines ignored, {:,} not understood".format(*totals.values())
        print(f"{size:,} bytes: {counts}. {advice}")


def _described(line: "Line") -> dict[str, Any]:
    row, record = line.row, None
    if row:
        record = {"time": row.written, "direction": row.direction, "added": row.added}
        record |= {name: value for name in _FIELDS if (value := getattr(row, name)) is not None}
    return {"raw": line.text, "kind": line.kind, "record": record, "note": line.note}


def _show(line: "Line") -> None:
    record = _described(line)["record"] or {}
    facts = ", ".join(f"{name} {value}" for name, value in record.items() if value is not False)
    meaning = facts or {"ignored": "ignored", "unread": "NOT UNDERSTOOD"}[line.kind]
    # In ASCII, so that noise cannot steer the terminal.
    print(f"{line.text!a}\n    -> {': '.join(filter(None, (meaning, line.note)))}", flush=True)


def _advice(size: int, records: int, unread: int, partial: str) -> str:
    if not size:
        return (
            "Nothing came. Pass something through the scanner; if still nothing, check the cable."
        )
    if not records and not unread and partial:
        return f"No line has ended: {partial[-80:]!a}. Check --baud, and the profile's `line_ends`."
    if unread > records:
        return "If the lines look like noise, try another --baud; if like text, another --profile."
    return ""
