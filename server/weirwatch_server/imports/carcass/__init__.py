"""Carcass surveys from escapeMR's files or from field records, and back into those files."""

from weirwatch_server.imports.carcass.export import written_tables
from weirwatch_server.imports.carcass.histories import read_survey
from weirwatch_server.imports.carcass.records import read_records
from weirwatch_server.imports.carcass.survey import read_carcasses

__all__ = ["read_carcasses", "read_records", "read_survey", "written_tables"]
