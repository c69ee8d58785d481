"""Juvenile passage at a rotary screw trap (Watry et al. 2008).

result = estimate_trap(TrapSeason(samples, trials), TrapSettings(efficiency="flow"))
"""

from weirwatch_server.estimate.trap.estimator import describe_efficiency, estimate_trap
from weirwatch_server.estimate.trap.result import TrapEstimate
from weirwatch_server.estimate.trap.season import Sample, TrapSeason, TrapSettings, Trial

__all__ = [
    "Sample",
    "TrapEstimate",
    "TrapSeason",
    "TrapSettings",
    "Trial",
    "describe_efficiency",
    "estimate_trap",
]
