"""Runs heavy work in a child process of low priority.

In a thread it would hold the interpreter from pages and ingest, and its memory would stay with
the server.
"""

import importlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Final

from sqlalchemy.exc import OperationalError

from weirwatch_server.core.context import Context
from weirwatch_server.settings import Settings
from weirwatch_server.store.database import Database

_DATABASE_AWAY: Final = 75


def in_child(
    context: Context,
    work: Callable[[Context, int], object],
    number: int,
    limit_s: float | None = None,
) -> None:
    """Calls `work`, a module's own function, and waits. Past the limit it raises TimeoutError."""
    # By a pipe, because the database's address may hold a password.
    order = {
        "work": [work.__module__, work.__name__],
        "number": number,
        "settings": context.settings.model_dump(mode="json"),
    }
    flags = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
    command = [sys.executable, "-P", "-m", __spec__.name]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, text=True, creationflags=flags, start_new_session=True
    ) as child:
        print(json.dumps(order), file=child.stdin, flush=True)
        try:
            status = child.wait(limit_s)
        except subprocess.TimeoutExpired:
            child.kill()
            raise TimeoutError from None
    if status == _DATABASE_AWAY:
        raise OperationalError(None, None, ConnectionError("the database is not answering"))
    if status:
        raise ChildProcessError(f"the child process ended with status {status}")


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _serve_parent() -> None:
    order = json.loads(sys.stdin.readline())
    if hasattr(os, "nice"):
        os.nice(10)
    settings = Settings.model_validate(order["settings"])
    context = Context(settings, Database(settings.database_url))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    module, name = order["work"]
    try:
        getattr(importlib.import_module(module), name)(context, order["number"])
    except OperationalError:
        sys.exit(_DATABASE_AWAY)


if __name__ == "__main__":
    _serve_parent()
