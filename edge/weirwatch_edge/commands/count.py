"""`weirwatch count`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Final, Literal

import typer

from weirwatch.console import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    print_json,
    print_table,
    print_warnings,
    progress,
)
from weirwatch.domain import DeviceKind
from weirwatch.errors import InputError
from weirwatch_edge.commands.options import ProfileOption

MOST_LINES: Final = 30
_PICTURES: Final = "Video and sonar"


def count(
    files: Annotated[list[Path], typer.Argument(help="Files, or folders of them.")],
    kind: Annotated[
        DeviceKind | None, typer.Option(help="Default: by the ending of the files' names.")
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The zone of the device's clock. Default: times as written.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="A classifier: a model file, or a .toml manifest.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A source's setting, as in the config."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="Also write the passages to this .csv or .xlsx file.")
    ] = None,
    profile: ProfileOption = None,
    upstream: Annotated[
        Literal["left", "right", "up", "down"] | None,
        typer.Option(
            help="Which way it lies in the picture. Default: left.", rich_help_panel=_PICTURES
        ),
    ] = None,
    line: Annotated[
        float | None,
        typer.Option(
            min=0, max=1, help="The counting line. Default: 0.5.", rich_help_panel=_PICTURES
        ),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", help="When the recording began.", rich_help_panel=_PICTURES),
    ] = None,
    triggered: Annotated[
        bool,
        typer.Option(
            "--triggered",
            help="It records only on motion, so its pauses are no outage.",
            rich_help_panel=_PICTURES,
        ),
    ] = False,
    annotate: Annotated[
        Path | None,
        typer.Option(
            help="Draw tracks and line, to this .mp4 or folder.", rich_help_panel=_PICTURES
        ),
    ] = None,
    clips: Annotated[
        Path | None,
        typer.Option(help="Keep each fish's clip in this folder.", rich_help_panel=_PICTURES),
    ] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count the fish in Vaki, video or sonar files, with no server.

    Example: weirwatch count ladder/*.mp4 --kind video --upstream left --set view_width_cm=120
    """
    from weirwatch.localtime import find_zone, to_utc
    from weirwatch.tables import Spelling
    from weirwatch.vaki import VakiSettings
    from weirwatch_edge.batch import count_files
    from weirwatch_edge.batch.results import CountOptions
    from weirwatch_edge.config_base.toml_file import validated
    from weirwatch_edge.tools.count_vaki import VakiCounter

    paths, kind = count_files.find_files(files, kind)
    clock, values = find_zone(zone) if zone else None, _settings(settings or [])
    if output and output.resolve() in {path.resolve() for path in paths}:
        raise InputError(f"{output}: --output would overwrite a file being counted")
    if kind == "vaki" and (annotate or clips or start or triggered):
        raise InputError("--annotate, --clips, --start and --triggered are for video and sonar")
    if start and len(paths) > 1:
        raise InputError("--start is for one file")
    counter: VakiCounter | count_files.PictureCounter
    with progress("Counting", len(paths)) as advance:
        if kind == "vaki":
            meanings = validated(VakiSettings, values, "--set", Path("settings"))
            spelling = Spelling(date_order, decimal, encoding)
            counter = VakiCounter(meanings, clock, spelling, profile)
            results = count_files.count_each(paths, counter.add, lambda: advance(1))
        else:
            options = CountOptions(
                upstream=upstream,
                line=line,
                zone=clock,
                start=to_utc(start, clock) if start else None,
                annotate=annotate,
                clips=clips,
                clip_video=clips is not None,
                settings=values
                | ({"records_on_motion": True} if triggered else {})
                | ({"date_order": date_order} if date_order in ("dmy", "mdy") else {}),
                advance=advance,
            )
            counter = count_files.PictureCounter(kind, options, model, paths)
            results = counter.count()
    fish = counter.fish()
    if kind == "vaki":
        fish.sort(key=lambda one: one.time)
        if model:
            count_files.guess_species(fish, model, clock)
    result: dict[str, Any] = {"kind": kind} | count_files.summary(results, fish, clock)
    if isinstance(counter, count_files.PictureCounter):
        result["warnings"] += counter.warnings
    if output:
        _write(output, result["passages"])
    if as_json:
        print_json(result)
    else:
        _show(result)


def _settings(pairs: list[str]) -> dict[str, Any]:
    import tomllib

    lines = []
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair}: write it as KEY=VALUE")
        try:
            tomllib.loads(f"value = {value}")
        except tomllib.TOMLDecodeError:
            value = f"'''{value}'''"  # a bare word or path
        lines.append(f"{key} = {value}")
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"--set: {error}") from None


def _write(path: Path, passages: list[dict[str, Any]]) -> None:
    from weirwatch.tables import csv_bytes, xlsx_bytes

    always = ("time", "direction", "species", "adipose", "length_cm", "file")
    header = list(dict.fromkeys([*always, *(key for row in passages for key in row)]))
    rows = [[_cell(row.get(key)) for key in header] for row in passages]
    workbook = path.suffix.lower() == ".xlsx"
    path.write_bytes(
        xlsx_bytes({"passages": (header, rows)}) if workbook else csv_bytes(header, rows)
    )


def _cell(value: object) -> object:
    if isinstance(value, list):
        return " ".join(value)
    return str(value) if isinstance(value, Path) else value


def _tally(totals: dict[str, Any]) -> list[str]:
    return [f"{totals[key]:,}" if key in totals else "-" for key in ("up", "down", "net")]


def _when(fish: dict[str, Any]) -> str:
    if "offset_s" in fish:
        return f"{fish['file']} at {fish['offset_s']:.1f} s"
    return f"{fish['time']:%Y-%m-%d %H:%M:%S}"


def _show(result: dict[str, Any]) -> None:
    if 0 < len(result["passages"]) <= MOST_LINES:
        keys = ("direction", "species", "adipose", "length_cm")
        rows = [[_when(fish), *(fish[key] for key in keys)] for fish in result["passages"]]
        print_table(["When", "Way", "Species", "Adipose", "cm"], rows)
    if len(result["files"]) > 1:
        rows = [[file["file"], *_tally(file)] for file in result["files"]]
        print_table(["File", "Up", "Down", "Net"], rows)
    if len(result["passages"]) > max(MOST_LINES, result["no_direction"]):
        rows = [[name, *_tally(totals)] for name, totals in result["species"].items()]
        print_table(["Species", "Up", "Down", "Net"], rows)
    if gaps := result["gaps"]:
        rows = [
            [f"{gap['start']:%Y-%m-%d %H:%M:%S}", f"{gap['end']:%Y-%m-%d %H:%M:%S}", gap["reason"]]
            for gap in gaps[:MOST_LINES]
        ]
        title = f"Not watched (the first {MOST_LINES})" if len(gaps) > MOST_LINES else "Not watched"
        print_table(["From", "To", "Why"], rows, title)
    print_warnings(result["warnings"])
    print("{} up, {} down, net {}.".format(*_tally(result)))
    if result["added"]["up"] or result["added"]["down"]:
        print("Of these, readers added {} up and {} down.".format(*_tally(result["added"])))
    if result["no_direction"]:
        print(f"{result['no_direction']:,} fish have no direction.")
