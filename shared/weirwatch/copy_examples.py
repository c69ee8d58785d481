"""`weirwatch examples`: the files that the manual's worked examples use."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch.errors import InputError


def shipped_examples() -> Path:
    package = Path(__file__).parent
    in_wheel = package / "examples"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "examples"


def examples(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("examples"),
    as_json: JsonOption = False,
) -> None:
    """Copy the manual's example files into a folder.

    Example: weirwatch examples
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is there already; name a new or empty folder")
    shutil.copytree(shipped_examples(), folder, dirs_exist_ok=True)
    files = sorted(path.as_posix() for path in folder.rglob("*") if path.is_file())
    if as_json:
        print_json({"files": files})
    else:
        print("\n".join(files))
