"""The root command. Edge and server add their commands through entry points."""

import os
import sys
import threading
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from weirwatch import __version__
from weirwatch.errors import WeirwatchError

ENTRY_POINTS = "weirwatch.commands"
EXTRAS = {"weirwatch_edge": "edge", "weirwatch_server": "server"}
VALUE_NAMES = {"str": "TEXT", "int": "N", "float": "NUMBER", "Path": "PATH"}
VALUE_NAMES |= {f"list[{kind}]": name for kind, name in VALUE_NAMES.items()}


def _name_values(command: Any, ctx: Any) -> None:
    """Typer's help shows Python's types, and `--json <bool>` reads as if it took a value."""
    for param in command.get_params(ctx):
        if param.param_type_name == "option" and param.metavar is None:
            # Not a documented method: without it, the help is Typer's own.
            kind = getattr(param, "bare_type", str)()
            param.metavar = "" if param.is_flag else VALUE_NAMES.get(kind)
    for below in getattr(command, "commands", {}).values():
        _name_values(below, ctx)


class InstalledCommands(TyperGroup):
    """Loads only the command that was asked for, which keeps start-up short.

    An entry point named `estimate.trap` is the command `trap` of the group `estimate`.
    """

    prefix = ""

    def list_commands(self, ctx: Any) -> list[str]:
        names = (point.name for point in entry_points(group=ENTRY_POINTS))
        below = (name.removeprefix(self.prefix) for name in names if name.startswith(self.prefix))
        return sorted({name.partition(".")[0] for name in below})

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _name_values(self, ctx)
        super().format_help(ctx, formatter)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        for point in entry_points(group=ENTRY_POINTS, name=self.prefix + cmd_name):
            target = point.load()
            if not isinstance(target, typer.Typer):
                function, target = target, typer.Typer(add_completion=False)
                target.command()(function)
            command = typer.main.get_command(target)
            command.name = cmd_name
            _name_values(command, ctx)
            return command
        return None


class Estimators(InstalledCommands):
    prefix = "estimate."


app = typer.Typer(
    cls=InstalledCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog="Example: weirwatch estimate counter export.csv --species chinook",
)
app.add_typer(
    typer.Typer(
        cls=Estimators,
        no_args_is_help=True,
        help="Estimate from files, with no server.",
        epilog="Example: weirwatch estimate counter season/ --species chinook",
    ),
    name="estimate",
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"weirwatch {__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Count salmon at weirs and ladders, and estimate escapement with an interval."""


def _extra_needed(error: ModuleNotFoundError) -> str | None:
    """Which half of the product tried the import that failed."""
    if (error.name or "").startswith("weirwatch"):
        return None
    if error.name == "psycopg":
        return "postgres"
    extra, trace = None, error.__traceback__
    while trace is not None:
        package = trace.tb_frame.f_globals.get("__name__", "").partition(".")[0]
        extra, trace = EXTRAS.get(package, extra), trace.tb_next
    return extra


def _leave_threads_behind(status: int) -> None:
    """Python's own exit stops a thread that is inside a C++ library by aborting the process."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def main() -> None:
    before = set(threading.enumerate())
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack a character that a user's file holds.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="weirwatch")
    except SystemExit as end:
        abandoned = any(thread.daemon for thread in set(threading.enumerate()) - before)
        if abandoned and isinstance(end.code, int):
            _leave_threads_behind(end.code)
        raise
    except WeirwatchError as error:
        sys.exit(f"error: {error}\n\n{error.remedy}".rstrip())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {where}{error.strerror or error}")
    except ModuleNotFoundError as error:
        extra = _extra_needed(error)
        if extra is None:
            raise
        sys.exit(
            f"error: this command needs {error.name}. "
            f'In the weirwatch folder, run: pip install ".[{extra}]"'
        )
