"""Escapement from a mark-recapture survey of carcasses (Bergman et al. 2012, chapter 3).

result = estimate_carcasses(Survey(histories, chops), CarcassSettings(model="constant"))
"""

from weirwatch_server.estimate.carcass.estimator import (
    CarcassSettings,
    describe_survey,
    estimate_carcasses,
)
from weirwatch_server.estimate.carcass.records import Record, survey_from_records
from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.carcass.survey import Survey

__all__ = [
    "CarcassEstimate",
    "CarcassSettings",
    "Record",
    "Survey",
    "describe_survey",
    "estimate_carcasses",
    "survey_from_records",
]
