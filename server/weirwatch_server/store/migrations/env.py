"""Alembic's entry point. The caller passes its connection in (store.migrate)."""

from typing import Any, Literal

from alembic import context

from weirwatch_server.store.base import UtcDateTime
from weirwatch_server.store.database import all_tables


def _render(kind: str, item: Any, _context: object) -> str | Literal[False]:
    # A migration names none of our own code, which may change after it.
    if kind == "type" and isinstance(item, UtcDateTime):
        return "sa.DateTime(timezone=True)"
    return False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=all_tables(),
    render_item=_render,
)
with context.begin_transaction():
    context.run_migrations()
