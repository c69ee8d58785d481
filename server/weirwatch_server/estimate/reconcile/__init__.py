"""One river and brood year, from whichever of counter, carcasses, redds and trap it has.

result = reconcile(Sources(counter=passage, carcasses=[survey]), ReconcileSettings())
"""

from weirwatch_server.estimate.reconcile.estimator import reconcile
from weirwatch_server.estimate.reconcile.result import Reconciliation
from weirwatch_server.estimate.reconcile.sources import Passage, ReconcileSettings, Sources

__all__ = ["Passage", "ReconcileSettings", "Reconciliation", "Sources", "reconcile"]
