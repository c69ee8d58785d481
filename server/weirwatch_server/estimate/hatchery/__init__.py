"""Hatchery and natural escapement from coded-wire tags (Bergman et al. 2012, chapter 4)."""

from weirwatch_server.estimate.hatchery.estimator import estimate_hatchery
from weirwatch_server.estimate.hatchery.result import HatcheryEstimate
from weirwatch_server.estimate.hatchery.sample import Release, Sample, TagSurvey

__all__ = ["HatcheryEstimate", "Release", "Sample", "TagSurvey", "estimate_hatchery"]
