"""Angler effort and harvest from roving counts and interviews (Bergman et al. 2012, chapter 5)."""

from weirwatch_server.estimate.harvest.estimator import HarvestEstimate, estimate_harvest
from weirwatch_server.estimate.harvest.survey import Creel, HarvestSettings, Interview, SurveyDay

__all__ = [
    "Creel",
    "HarvestEstimate",
    "HarvestSettings",
    "Interview",
    "SurveyDay",
    "estimate_harvest",
]
