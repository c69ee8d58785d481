"""What lets the server tell this data folder from a copy of it, and the station tell a restore."""

import secrets
from datetime import datetime
from typing import Final

from weirwatch.wire import MAX_EARLIER_RUNS, Receipt, Sender
from weirwatch_edge.storage.outbox import AGENT, RUNS, Outbox

_REVISION: Final = "server_revision"


class Identity:
    """Each start of the agent is a run. It names the runs before it until the server answers."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox, self._run = outbox, secrets.token_hex(4)
        self._revision: int = outbox.recall(AGENT, _REVISION) or 0
        runs = [(run, number) for run, number in outbox.recall(AGENT, RUNS) or []]
        if runs:
            runs[-1] = (runs[-1][0], outbox.last_number())
        del runs[1 : 1 - MAX_EARLIER_RUNS]  # the first is the last that the server answered
        self._earlier: list[tuple[str, int]] | None = runs
        self._noted = False

    def sender(self, whole_since: datetime | None = None) -> Sender:
        if not self._noted:
            self._outbox.commit([], AGENT, {RUNS: [*(self._earlier or []), (self._run, 0)]})
            self._noted = True
        return Sender(
            run=self._run,
            number=self._outbox.last_number(),
            revision=self._revision,
            earlier=self._earlier,
            whole_since=whole_since,
        )

    def hear(self, receipt: Receipt) -> None:
        if receipt.revision is None:
            return
        state: dict[str, object] = {} if self._earlier is None else {RUNS: [(self._run, 0)]}
        if receipt.went_back or receipt.revision > self._revision:
            state[_REVISION] = self._revision = receipt.revision
        if state:
            self._outbox.commit([], AGENT, state)
        self._earlier = None
