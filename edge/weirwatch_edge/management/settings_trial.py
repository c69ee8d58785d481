"""Tries settings from the server, and rolls them back if a source stops counting."""

import threading
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Final

from weirwatch.errors import InputError
from weirwatch.management import Refusal, RemoteSettings
from weirwatch.station_api import Picture
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.management.overrides import CONFIRMED, ON_TRIAL, overridden, stored_settings
from weirwatch_edge.sources.base import FolderConfig, SourceConfig
from weirwatch_edge.sources.context import WELL, SourceContext
from weirwatch_edge.station import AGENT, Station

REFUSED: Final = "remote_settings_refused"
TRIAL_S: Final = 600.0
FAILING_S: Final = 60.0
NO_FISH_S: Final = 86_400.0  # at a source that was busy before the change
MOST_STARTS: Final = 4  # of the agent, which a setting may crash


def _has_files(source: SourceConfig) -> bool:
    return isinstance(source, FolderConfig) and next(source.files(), None) is not None


class SettingsTrial:
    """Its state is in the outbox, since new settings for a source restart the agent's threads."""

    def __init__(
        self, own: AgentConfig, station: Station, contexts: Mapping[str, SourceContext]
    ) -> None:
        self._own, self._station, self._contexts = own, station, contexts
        self._lock = threading.RLock()
        self._unwell_since: dict[str, float] = {}
        self._trial: dict[str, Any] | None = station.outbox.recall(AGENT, ON_TRIAL)
        if station.outbox.recall(AGENT, CONFIRMED) is None:
            first = RemoteSettings(devices=station.settings.devices)
            station.commit(state={CONFIRMED: first.model_dump(mode="json")})
        if self._trial:
            self._trial["starts"] += 1
            station.commit(state={ON_TRIAL: self._trial})
        self._hold_pictures()

    @property
    def trying(self) -> bool:
        return self._trial is not None

    @property
    def refused(self) -> Refusal | None:
        stored = self._station.outbox.recall(AGENT, REFUSED)
        return Refusal.model_validate(stored) if stored else None

    def _hold_pictures(self) -> None:
        """While the server still names a geometry that failed, the last good one is used."""
        held = self.refused and self.refused.id
        self._station.held_pictures = (
            stored_settings(self._station.outbox).devices if held else None
        )

    def offer(self, wanted: RemoteSettings) -> None:
        with self._lock:
            station, refused = self._station, self.refused
            present = stored_settings(station.outbox)
            if refused and refused.id == wanted.id:
                return
            if refused and refused.id:  # the same may now be asked for again
                station.commit(state={REFUSED: {"id": "", "reason": refused.reason}})
                self._hold_pictures()
            if wanted.id == present.id:
                return
            try:
                watched = self._to_watch(present, wanted)
            except InputError as error:
                self._refuse(wanted, f"They were refused. {error}", {})
                return
            began, settings = station.clock.now().isoformat(), wanted.model_dump(mode="json")
            # A change in the middle of a trial is still judged by how things were before the first.
            watched |= self._trial["watched"] if self._trial else {}
            self._trial = {"settings": settings, "began": began, "watched": watched, "starts": 0}
            station.commit(state={ON_TRIAL: self._trial, REFUSED: None})
            self._take_effect(present)

    def _to_watch(self, present: RemoteSettings, wanted: RemoteSettings) -> dict[str, bool]:
        """The changed sources that count at present, and whether each is busy with fish."""
        watched = {}
        for source in self._own.sources:
            after, context = overridden(self._own, source, wanted), self._contexts[source.name]
            pictures = (own.devices.get(source.device, Picture()) for own in (present, wanted))
            same = present.sources.get(source.name, {}) == wanted.sources.get(source.name, {})
            if (same and next(pictures) == next(pictures)) or context.health.state not in WELL:
                continue
            if _has_files(context.config) and not _has_files(after):
                raise InputError(f"{source.device}: no file would be found")
            watched[source.name] = context.is_busy(NO_FISH_S)
        return watched

    def _take_effect(self, before: RemoteSettings) -> None:
        self._hold_pictures()
        after = stored_settings(self._station.outbox)
        if RemoteSettings(sources=before.sources).id != RemoteSettings(sources=after.sources).id:
            self._station.stop.set()  # the agent starts its threads again

    def _refuse(self, settings: RemoteSettings, reason: str, state: dict[str, Any]) -> None:
        self._station.commit(state=state | {REFUSED: {"id": settings.id, "reason": reason[:2000]}})
        self._station.notice(f"The settings from the server are not in force. {reason}")
        self._hold_pictures()

    def _fault(self, context: SourceContext, trial: dict[str, Any], lasted_s: float) -> str:
        health, name, steady = context.health, context.config.name, self._station.clock.steady()
        if trial["starts"] > MOST_STARTS:
            return "the agent kept stopping"
        if health.state in WELL:
            self._unwell_since.pop(name, None)
        elif steady - self._unwell_since.setdefault(name, steady) >= FAILING_S:
            return health.detail or f"it is {health.state}"
        if trial["watched"][name] and lasted_s >= NO_FISH_S:
            began = datetime.fromisoformat(trial["began"])
            outage = context.outage(began, context.now(), "a change of settings stopped the count")
            context.commit([outage])
            return "it counted no fish for a day"
        return ""

    def review(self) -> None:
        """Call often. Confirms the settings on trial, or rolls them back."""
        with self._lock:
            if (trial := self._trial) is None:
                return
            station, began = self._station, datetime.fromisoformat(trial["began"])
            settings = stored_settings(station.outbox)
            lasted_s = (station.clock.now() - began).total_seconds()
            for name in trial["watched"].keys() & self._contexts.keys():
                context = self._contexts[name]
                if trial["watched"][name] and context.counted_since(began):
                    trial["watched"][name] = False
                    station.commit(state={ON_TRIAL: trial})
                if fault := self._fault(context, trial, lasted_s):
                    self._trial = None
                    why = (
                        f"They were rolled back, because {context.device} stopped counting: {fault}"
                    )
                    self._refuse(settings, why, {ON_TRIAL: None})
                    self._take_effect(settings)
                    return
            awaited = any(trial["watched"].get(name) for name in self._contexts)
            if lasted_s >= TRIAL_S and not (awaited or self._unwell_since):
                self._trial = None
                station.commit(state={CONFIRMED: trial["settings"], ON_TRIAL: None})
                station.notice("The settings from the server are confirmed.")
