"""Corrects the times of waiting events that the station's own clock gave, once it is known right.

Within one run of the agent this is exact, since a steady timer links all its times. An earlier run
that never heard the server has no such link. Its times must lie between the server's last answer
and the start of the next run, which leaves one correction that fits, or none that can be trusted.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Final, NamedTuple

from weirwatch.digests import time_of
from weirwatch.domain import CLOCK_UNSET
from weirwatch.wire import EVENT, Coverage, Event, Passage
from weirwatch_edge.clock import StationClock
from weirwatch_edge.storage.outbox import AGENT, UNCONFIRMED, Outbox, verified

CONFIRMED: Final = "clock_confirmed"  # when the server last answered, and the clock's error then
SLACK_S: Final = 90.0  # a clock is left alone when it is 30 s out, at either end
HARMLESS_S: Final = 600.0  # a doubt that is not worth an outage
_COVERAGE: Final = '"kind":"coverage"'


class Stamped(NamedTuple):
    number: int
    stepped: float  # the clock's, when the event was timed
    event: Event


def flagged(event: Event, unsure: bool) -> Event:
    if not isinstance(event, Passage):
        return event
    flags = [flag for flag in event.flags if flag != CLOCK_UNSET]
    return event.model_copy(update={"flags": [*flags[:19], CLOCK_UNSET] if unsure else flags})


def _moved(event: Event, seconds: float) -> Event:
    names = {"time", "start", "end"} & type(event).model_fields.keys()
    by = timedelta(seconds=seconds)
    return event.model_copy(update={name: getattr(event, name) + by for name in names})


def best_correction(
    span: tuple[float, float],
    bounds: tuple[float, float],
    *,
    inherited: float | None,
    at_start: float | None,
    last_measured: float | None,
) -> tuple[float, bool]:
    """The seconds to add to an earlier run's times, and whether that can be trusted.

    `span` is its first and last time, and `bounds` where they must truly lie. `inherited` is the
    correction that the next run began with, `at_start` undoes the jumps of this run's clock, and
    `last_measured` is the correction that the clock needed when the server last answered.
    """

    def fits(seconds: float | None) -> bool:
        first, last = (moment + (seconds or 0) for moment in span)
        return seconds is not None and first >= bounds[0] - SLACK_S and last <= bounds[1] + SLACK_S

    if inherited is not None and fits(inherited):
        steady = last_measured is not None and abs(inherited - last_measured) < HARMLESS_S
        if steady or not fits(0):
            return inherited, True
        return 0, abs(inherited) < HARMLESS_S
    for seconds in (0, at_start):
        if seconds is not None and fits(seconds):
            return seconds, True
    return bounds[1] - span[1], False  # as if the next run had followed at once


class Retiming:
    def __init__(self, outbox: Outbox, clock: StationClock) -> None:
        self._outbox, self._clock = outbox, clock
        self._born_unset, self._born = not clock.is_set, clock.read()
        self._earlier_number = 0  # events up to this are of earlier runs
        self._noted: tuple[float, float] | None = None  # the timer, and the clock's steps

    def begin_run(self) -> None:
        """Call once all that the last run left is in the outbox, and before this one adds to it."""
        outbox = self._outbox
        with outbox.transaction() as db:
            self._earlier_number = outbox.last_number()
            runs = outbox.recall(AGENT, UNCONFIRMED) or []
            if unset := bool(outbox.recall(AGENT, CLOCK_UNSET)):
                # Nothing is known of these times, and their coverage could lie over an outage.
                first = runs[-1]["after"] if runs else 0
                guessed = "stepped = 0 AND number > ?"
                db.execute(
                    f"DELETE FROM events WHERE {guessed} AND instr(body, ?)", [first, _COVERAGE]
                )
                db.execute(f"UPDATE events SET stepped = NULL WHERE {guessed}", [first])
            if runs:
                runs[-1]["unset"] = unset
                if not self._stamped(runs[-1]["after"], self._earlier_number):
                    runs.pop()
            settled = runs[0]["after"] if runs else self._earlier_number
            db.execute(
                "UPDATE events SET stepped = NULL WHERE stepped IS NOT NULL AND number <= ?",
                [settled],
            )
            runs.append({"after": self._earlier_number})
            outbox.commit([], AGENT, {UNCONFIRMED: runs, CLOCK_UNSET: self._born_unset or None})

    def correct(self) -> list[str]:
        """Move waiting events to the clock's present reckoning. Returns news for the technician."""
        clock, news = self._clock, []
        if not (clock.confirmed or (self._born_unset and clock.is_set)):
            return []
        now, stepped = clock.read()
        noted = self._noted and self._noted[1] == stepped
        noted = noted and self._noted and clock.steady() - self._noted[0] < HARMLESS_S
        if not clock.has_stepped and noted:
            return []
        with self._outbox.transaction():
            if clock.has_stepped:
                which = "stepped != ?" if clock.confirmed else "stepped != ? AND stepped = 0"
                for own in self._stamped(self._earlier_number, which=which, value=stepped):
                    event = flagged(_moved(own.event, stepped - own.stepped), False)
                    self._outbox.rewrite(own.number, event, stepped)
            if clock.confirmed and not noted:
                news = list(self._correct_earlier_runs(stepped))
                measured = [now.timestamp(), clock.system_correction()]
                state = {UNCONFIRMED: None, CLOCK_UNSET: None, CONFIRMED: measured}
                self._outbox.commit([], AGENT, state)
                self._noted = (clock.steady(), stepped)
        return news

    def _stamped(
        self, after: int, until: int | None = None, which: str = "", value: float = 0
    ) -> list[Stamped]:
        sql = "SELECT number, stepped, checksum, body FROM events WHERE stepped IS NOT NULL"
        sql += f" AND number > ? AND number <= coalesce(?, number) AND {which or '? = 0'}"
        rows = self._outbox.query(f"{sql} ORDER BY +number", after, until, value)
        return [Stamped(n, then, EVENT.validate_json(verified(*body))) for n, then, *body in rows]

    def _correct_earlier_runs(self, stepped: float) -> Iterator[str]:
        runs = self._outbox.recall(AGENT, UNCONFIRMED) or []
        lowest, last_measured = self._outbox.recall(AGENT, CONFIRMED) or (0, None)
        next_start = self._born[0].timestamp() + stepped - self._born[1]
        inherited = None if self._born_unset else stepped
        until = self._earlier_number
        for run in reversed(runs[:-1]):
            events, until = self._stamped(run["after"], until), run["after"]
            if not events:
                continue
            final = events[-1].stepped
            times = [time_of(own.event).timestamp() + final - own.stepped for own in events]
            seconds, trusted = best_correction(
                (min(times), max(times)),
                (lowest, next_start),
                inherited=inherited,
                at_start=None if run.get("unset") else -final,
                last_measured=last_measured,
            )
            for own in events:
                event = flagged(_moved(own.event, final - own.stepped + seconds), not trusted)
                if trusted or not isinstance(event, Coverage):
                    self._outbox.rewrite(own.number, event, None)
                else:
                    self._outbox.clear([own.number])
            next_start = min(times) + seconds
            if trusted and not run.get("unset"):
                inherited = seconds + final
            began = f"{datetime.fromtimestamp(next_start, UTC):%Y-%m-%d %H:%M} UTC"
            if not trusted:
                yield (
                    f"The clock was wrong from about {began} until a restart, by an amount that "
                    "cannot be told. Those fish are kept and flagged, and that time is an outage."
                )
            elif seconds:
                yield f"Times from {began} until a restart were moved by {seconds:+,.0f} s."
