"""The config in force: the station's own, with what the server has set laid over it."""

import logging
from typing import Final

from pydantic import ValidationError

from weirwatch.errors import InputError
from weirwatch.management import RemoteSettings
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.management.forms import NOT_IN_FORMS, label_of
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.storage.outbox import AGENT, Outbox

log = logging.getLogger(__name__)

CONFIRMED: Final = "remote_settings"
ON_TRIAL: Final = "remote_settings_trial"


def stored_settings(outbox: Outbox) -> RemoteSettings:
    """Those on trial, or else the last that were confirmed."""
    trial = outbox.recall(AGENT, ON_TRIAL)
    stored = trial["settings"] if trial else outbox.recall(AGENT, CONFIRMED)
    return RemoteSettings.model_validate(stored or {})


def overridden(config: AgentConfig, source: SourceConfig, remote: RemoteSettings) -> SourceConfig:
    """Raises InputError, which names no value, since one may be a password."""
    if not (changes := remote.sources.get(source.name)):
        return source
    if fixed := changes.keys() & NOT_IN_FORMS:
        raise InputError(f"{source.device}: its {min(fixed)} cannot be changed in this way")
    try:
        values = dict(source) | changes
        return type(source).model_validate(values, context={"folder": config.data.parent})
    except ValidationError as error:
        fault = error.errors()[0]
        what = f"{label_of(str(fault['loc'][0]))}: " if fault["loc"] else ""
        cause = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{source.device}: {what}{cause}") from None


def in_force(config: AgentConfig, remote: RemoteSettings) -> AgentConfig:
    """A source whose own config no longer goes with the server's settings keeps its own."""
    sources = []
    for source in config.sources:
        try:
            sources.append(overridden(config, source, remote))
        except InputError as error:
            log.warning("the server's settings are not used: %s", error)
            sources.append(source)
    return config.model_copy(update={"sources": sources})
