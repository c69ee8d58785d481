"""The share of clipped fish that a counter saw."""

import json

from pydantic import TypeAdapter

from weirwatch.errors import InputError
from weirwatch.tables import TableFile
from weirwatch.tables.text import as_utf8
from weirwatch_server.estimate.replicates import Interval


def read_clip_share(file: TableFile) -> Interval:
    """From a counter's estimate, as `weirwatch estimate counter --json` prints it."""
    try:
        share = json.loads(as_utf8(file.name, file.read())[0])["clip_share"]
        found = None if share is None else TypeAdapter(Interval).validate_python(share)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file.name}: it is not the JSON of a counter's estimate") from None
    if found is None or not (0 <= found.estimate <= 1 and 0 <= found.se <= 1):
        raise InputError(f"{file.name}: this estimate has no share of clipped fish")
    return found
