"""How one life stage follows from the one before, and from flow, after Merz et al. (2013)."""

from weirwatch_server.estimate.lifestage.estimator import (
    LifeStageEstimate,
    Years,
    estimate_lifestage,
)
from weirwatch_server.estimate.lifestage.forms import Form

__all__ = ["Form", "LifeStageEstimate", "Years", "estimate_lifestage"]
