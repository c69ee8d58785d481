"""What the parts of the demo share while it is set up."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from weirwatch_server.core.context import Context
from weirwatch_server.demo.children import Children

BY: Final = "demo"  # in the audit trail
ZONE: Final = "America/Los_Angeles"


@dataclass
class Demo:
    context: Context
    folder: Path  # for the simulators' files
    children: Children
    river_id: int
    site_id: int  # for the finished season
    live_site_id: int  # where the agent reports, with a season that runs now
    live_season_id: int
    station_id: int
    sources: list[dict[str, Any]] = field(default_factory=list)  # the agent's [[sources]]
    lines: list[str] = field(default_factory=list)  # printed when all is ready
    facts: dict[str, Any] = field(default_factory=dict)  # the same, for --json
