"""`weirwatch edge init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Final, Literal

import typer

from weirwatch.console import JsonOption, print_json, print_table, print_warnings
from weirwatch.errors import InputError
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption, ProfileOption

if TYPE_CHECKING:
    from weirwatch_edge.install.config_draft import Draft
    from weirwatch_edge.install.device_search import Found

_FOLDERS: Final = {
    "vaki_folder": "Vaki exports",
    "vaki_log": "the Riverwatcher's PC log",
    "video_folder": "a video recorder's files",
    "sonar": "sonar recordings",
}


def _device(text: str, metavar: str = "FOLDER") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Devices (each may repeat)")


Places = list[str] | None


def init(
    server: Annotated[str | None, typer.Option(help="The address of the server's pages.")] = None,
    code: Annotated[str | None, typer.Option(help="The station's one-time code.")] = None,
    ca_file: Annotated[
        Path | None, typer.Option(help="The certificate of an agency's own authority.")
    ] = None,
    station: Annotated[
        str | None, typer.Option(help="For a site with no link: its name on the server.")
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The zone of the devices' clocks. Default: the site's.")
    ] = None,
    port: Annotated[
        Places, _device("A Vaki's port: COM3, /dev/ttyUSB0 or socket://host:port.", "PORT")
    ] = None,
    exports: Annotated[Places, _device("Where Vaki exports are saved.")] = None,
    pc_log: Annotated[Places, _device("Where the Riverwatcher's PC log is.")] = None,
    camera: Annotated[
        Places, _device("rtsp://user:password@host/path, or a USB camera.", "CAMERA")
    ] = None,
    videos: Annotated[Places, _device("Where a video recorder writes.")] = None,
    sonar: Annotated[Places, _device("Where .aris or .ddf files are written.")] = None,
    profile: ProfileOption = None,
    triggered: Annotated[
        bool,
        typer.Option("--triggered", help="The recorder or sonar records only on motion."),
    ] = False,
    upstream: Annotated[
        Literal["left", "right", "up", "down"] | None,
        typer.Option(help="Which way it lies in the picture. Default: left."),
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="Show the ports and cameras found, and do no more.")
    ] = False,
    network: Annotated[
        bool, typer.Option("--network", help="Also ask the local network for ONVIF cameras.")
    ] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Find ports and cameras, enrol with the server, and write the station's config.

    At a terminal it asks for what is not given. Run it again to add a device or use a new code.

    Example: weirwatch edge init --server https://fish.example.org --code 7KQ2-M9XA-44TD
    """
    from weirwatch_edge.install import device_search
    from weirwatch_edge.install.config_draft import Draft

    found = device_search.serial_ports() + device_search.usb_cameras()
    found += device_search.network_cameras() if network else []
    if not as_json:
        _show(found)
    if only_list:
        if as_json:
            print_json({"found": [one._asdict() for one in found]})
        return
    draft, asking = Draft(config), sys.stdin.isatty() and not as_json
    if station and code:
        raise InputError("a code names its station, so leave out --station")
    draft.values |= {key: value for key, value in (("station", station), ("zone", zone)) if value}
    picture = {"upstream": upstream}
    recorder = {**picture, "records_on_motion": triggered or None}
    for kind, places, settings in (
        ("vaki_serial", port, {"profile": _anywhere(profile)}),
        ("vaki_folder", exports, {}),
        ("vaki_log", pc_log, {}),
        ("camera", camera, picture),
        ("video_folder", videos, recorder),
        ("sonar", sonar, recorder),
    ):
        for place in places or ():
            draft.add_source(kind, place, **settings)
    if asking and not draft.sources:
        _ask_for_devices(draft, found, _anywhere(profile))
    if server or code or (asking and "station" not in draft.values):
        server = server or draft.values.get("server", {}).get("url")
        if not (asking or (server and code)):
            raise InputError("give both --server and --code")
        server = server or typer.prompt("The server's address")
        draft.enrol(server, code or typer.prompt("The one-time code"), ca_file)
    _tell(draft, draft.save(), found, as_json)


def _anywhere(profile: str | None) -> str | None:
    return str(Path(profile).absolute()) if profile and profile.endswith(".toml") else profile


def _show(found: list["Found"]) -> None:
    if found:
        print_table(["Found", "Address", "Description"], found)
    else:
        print("No serial port or camera was found.")


def _ask(question: str) -> str:
    return str(typer.prompt(f"{question} (Enter for none)", default="", show_default=False)).strip()


def _ask_for_devices(draft: "Draft", found: list["Found"], profile: str | None) -> None:
    def add_picture(kind: str, place: str) -> None:
        way = ""
        while way not in ("left", "right", "up", "down"):
            way = typer.prompt("Upstream, in its picture, is left, right, up or down", "left")
        draft.add_source(kind, place, upstream=way)

    for kind, address, _ in found:
        if kind == "serial port" and typer.confirm(f"Is a fish counter on {address}?"):
            draft.add_source("vaki_serial", address, profile=profile)
        elif kind == "USB camera" and typer.confirm(f"Count fish with {address}?"):
            add_picture("camera", address)
    while url := _ask("A network camera, as rtsp://user:password@host/path"):
        add_picture("camera", url)
    for source_kind, what in _FOLDERS.items():
        if folder := _ask(f"The folder of {what}"):
            (draft.add_source if "vaki" in source_kind else add_picture)(source_kind, folder)


def _tell(draft: "Draft", kept: Path | None, found: list["Found"], as_json: bool) -> None:
    from weirwatch_edge.service import agent_is_running

    config, earlier, warnings = draft.config(), draft.earlier, []
    if not config.sources:
        warnings.append("it has no device yet: run this again with --port, --camera or a folder")
    known = earlier.sources if earlier else []
    for source in config.sources:
        alike = [old.device for old in known if old.kind == source.kind]
        if alike and source.device not in alike:
            warnings.append(
                f"{source.device} is added beside {alike[0]}, as another device; if it is the same "
                f"one in a new place, remove it from {draft.path} and correct {alike[0]} there"
            )
    if kept:
        warnings.append(f"the earlier file's comments are not carried over; it is kept as {kept}")
    if earlier and earlier.station != config.station and config.data.exists():
        warnings.append(
            f"this was the station {earlier.station}, and what waits in {config.data} will now be "
            f"sent as {config.station}; if it is from another site, move that folder away first"
        )
    if agent_is_running(config.data):
        warnings.append("the agent is running on the earlier config; restart it")
    names = [source.name for source in config.sources]
    if as_json:
        print_json(
            {"config": draft.path, "station": config.station, "zone": str(config.tz)}
            | {"enrolled": config.server is not None, "sources": names, "warnings": warnings}
            | {"found": [one._asdict() for one in found]}
        )
        return
    print(f"Wrote {draft.path} for the station {config.station}, with clocks in {config.tz}.")
    print(f"Sources: {', '.join(names) or 'none'}")
    print_warnings(warnings)
    option = "" if draft.path == DEFAULT_CONFIG else f' --config "{draft.path}"'
    print(f"Next: weirwatch edge check{option}")
