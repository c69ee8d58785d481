"""From the carcasses present in each period to all that ever were (Bergman et al., eq. 5-7)."""

from dataclasses import dataclass

import numpy as np

from weirwatch_server.estimate.replicates import Floats


@dataclass(frozen=True)
class Course:
    """A survey's estimates, with periods on the first axis and replicates on the second.

    All but `survival` begin at the second period. That is of the interval leading up to each.
    """

    present: Floats
    capture: Floats
    survival: Floats
    chopped: Floats

    @property
    def recruits(self) -> Floats:
        """Carcasses that came in before each period from the second to the last but one."""
        present, survival = self.present[:-1], self.survival[:-1]
        left = np.concatenate([0 * present[:1], (present - self.chopped[:-1])[:-1]])
        # Some came and went between two surveys. The factor tends to 1 as survival does.
        loss = np.clip(survival, 1e-300, None) - 1
        loss = np.where(np.abs(loss) < 1e-12, 1e-12, loss)
        return (present - survival * left) * np.log(np.clip(1 + loss, 1e-300, None)) / loss

    @property
    def escapement(self) -> Floats:
        return np.asarray(self.recruits.sum(axis=0))
