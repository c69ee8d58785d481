"""Carcass surveys from escapeMR's files or from field records, and back into those files."""

from weirwatch_server.imports.carcass.histories import read_survey, survey_tables
from weirwatch_server.imports.carcass.records import read_records

__all__ = ["read_records", "read_survey", "survey_tables"]
