"""A few visits to the live site, so that its log is not empty."""

from datetime import timedelta

from weirwatch_server.demo.state import Demo
from weirwatch_server.store.base import now
from weirwatch_server.store.models.seasons import Visit

_VISITS = ((9, 2.1, "Raked leaves off the panels."), (5, 6.4, "Rain overnight."), (2, 3.0, ""))


def load(demo: Demo) -> None:
    with demo.context.session() as db:
        db.add_all(
            Visit(
                site_id=demo.live_site_id,
                time=now() - timedelta(days=days_ago),
                cleaned=True,
                fish_tight=True,
                turbidity_ntu=turbidity,
                note=f"Simulated visit. {note}".strip(),
            )
            for days_ago, turbidity, note in _VISITS
        )
