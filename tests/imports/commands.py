"""Runs an estimate's command in this process, which saves a second of imports each time."""

import json
import shlex
from contextlib import chdir

from typer.testing import CliRunner

from weirwatch.cli import app


def estimate(folder, command):
    """The command's JSON result. A refusal is raised."""
    with chdir(folder):
        arguments = ["estimate", *shlex.split(command), "--json"]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)
