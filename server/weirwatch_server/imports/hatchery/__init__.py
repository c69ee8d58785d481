"""Hatchery releases, tag recoveries and the samples that they came from."""

from weirwatch_server.imports.hatchery.counter import read_clip_share
from weirwatch_server.imports.hatchery.survey import read_tag_survey

__all__ = ["read_clip_share", "read_tag_survey"]
