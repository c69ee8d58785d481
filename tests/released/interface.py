"""The public interface, a line for each thing that a program may lean on."""

import importlib
import inspect
import re

import typer

from tests.conftest import CHECKOUT
from tests.server.routes import all_routes
from weirwatch.cli import app
from weirwatch_server.runtime.app import create_app


def _commands(command, path):
    for option in command.params:
        yield from (f"{path} {flag}" for flag in option.opts if flag.startswith("-"))
    if hasattr(command, "list_commands"):
        context = command.context_class(command)
        for name in command.list_commands(context):
            yield f"{path} {name}"
            yield from _commands(command.get_command(context, name), f"{path} {name}")


def _python():
    """The names in the tables of docs/python.md, with their arguments."""
    text = (CHECKOUT / "docs" / "python.md").read_text(encoding="utf-8")
    for module, names in re.findall(r"^\| `(weirwatch[\w.]*)` \|([^|]*)\|", text, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", names):
            thing = getattr(importlib.import_module(module), name)
            yield f"{module}.{name}"
            if (
                inspect.isfunction(thing)
                or "__init__" in vars(thing)
                or hasattr(thing, "model_fields")
            ):
                yield from (
                    f"{module}.{name}({arg})" for arg in inspect.signature(thing).parameters
                )


def interface():
    routes = (str(route) for route in all_routes(create_app(None)) if "/api/" in route.path)
    return {*_commands(typer.main.get_command(app), "weirwatch"), *routes, *_python()}
