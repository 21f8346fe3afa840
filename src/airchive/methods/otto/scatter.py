"""How the tanks scatter about the response curve, and what that leaves uncertain.

The model is ln Cᵢ = a + m·xᵢ + eᵢ. The tanks' errors eᵢ are independent, with a standard deviation
that is fitted (restricted maximum likelihood), and the levels xᵢ have the covariance of the chain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr

from airchive.methods.otto.chain import Chain
from airchive.model import Bools, Floats
from airchive.settings.otto import OttoSettings

LEAST_SCATTER = 1e-5  # relative; keeps the matrices regular for perfect tanks
_CANDIDATES = np.geomspace(LEAST_SCATTER, 1, 1000)[:, None] ** 2  # variances that are tried
_LEAST_FREEDOM = 4  # with less, the scatter is too uncertain to stand alone
_AS_LIKELY = 6  # A difference in χ² below this leaves odds of less than 20 to 1.


@dataclass(frozen=True)
class TankValues:
    """All tanks: their chain, ln C, and the stated relative uncertainty of C."""

    chain: Chain
    log_values: Floats
    stated: Floats

    @property
    def design(self) -> Floats:
        """The columns that a and m multiply."""
        return np.column_stack([np.ones(len(self.log_values)), self.chain.levels])

    def freedom(self, used: Bools) -> int:
        """Return the tanks that are left over when m and each group's level are fitted."""
        return int(used.sum()) - len(set(self.chain.groups[used])) - 1


def _contrasts(tanks: TankValues, used: Bools, exponent: float) -> tuple[Floats, Floats]:
    """Return weighted sums of the tanks' ln C that show only their errors, and the chain's part.

    The sums (columns) do not depend on a or m, and are independent of each other. The second
    array is the variance that the uncertainty of the links gives each.
    """
    free = np.linalg.svd(tanks.design[used])[0][:, 2:]
    variance, turn = np.linalg.eigh(free.T @ tanks.chain.covariance[np.ix_(used, used)] @ free)
    return free @ turn, exponent**2 * variance.clip(0)


def tank_scatter(tanks: TankValues, used: Bools, exponent: float = 1.0) -> tuple[float, int]:
    """Return the relative standard deviation of the tanks' errors, and its degrees of freedom.

    Where the tanks are too few to show it, their stated uncertainties make up for the missing
    ones, unless the scatter belies them.
    """
    contrasts, from_chain = _contrasts(tanks, used, exponent)
    variance = _CANDIDATES + from_chain
    cost = np.sum(np.log(variance) + (tanks.log_values[used] @ contrasts) ** 2 / variance, axis=1)
    own, freedom = float(_CANDIDATES[np.argmin(cost), 0]), tanks.freedom(used)
    stated = float(np.median(np.nan_to_num(tanks.stated[used]))) ** 2
    if freedom < _LEAST_FREEDOM and stated > own / 4:
        own = max(own, (freedom * own + (_LEAST_FREEDOM - freedom) * stated) / _LEAST_FREEDOM)
        freedom = _LEAST_FREEDOM
    return float(np.sqrt(own)), freedom


def _departures(tanks: TankValues, used: Bools, scatter: float) -> tuple[Floats, Floats]:
    """Return how far each tank is from what the others predict: as a fraction, and in σ."""
    contrasts, from_chain = _contrasts(tanks, used, 1.0)
    projector = contrasts / (scatter**2 + from_chain) @ contrasts.T
    weight = np.maximum(np.diag(projector), 1e-3)
    departure, deviations = np.zeros(len(used)), np.zeros(len(used))
    departure[used] = projector @ tanks.log_values[used] / weight
    deviations[used] = np.abs(departure[used]) * np.sqrt(weight)
    return departure, deviations


def find_discordant(tanks: TankValues, used: Bools, kept: Bools, settings: OttoSettings) -> Bools:
    """Return the tanks whose offset stands out.

    The worst tank is set against the scatter of the others, then the next, for up to a third of
    them. One that fails a stricter test takes all worse ones with it, because those may have hidden
    behind it (Rosner 1983).
    """
    limit = 2 * float(ndtr(-settings.discordance))
    left, discordant = used.copy(), np.zeros(len(used), bool)
    for _ in range(max(int(used.sum()) // 3, 1)):
        if tanks.freedom(left) < 2 or not (left & ~kept).any():
            break
        deviations = _departures(tanks, left, tank_scatter(tanks, left)[0])[1]
        worst = int(np.argmax(np.where(left & ~kept, deviations, -1)))
        others = left & (np.arange(len(used)) != worst)
        scatter, freedom = tank_scatter(tanks, others)
        departure, deviations = _departures(tanks, left, scatter)
        chance = 2 * stdtr(freedom, -deviations[worst])
        if abs(departure[worst]) < settings.min_offset:
            break
        follows = np.array_equal(discordant, used & ~left)
        if chance < (limit if follows else limit / left.sum()):
            others &= kept | ~_equally_suspect(tanks, others, scatter, deviations, worst)
            discordant = used & ~others
        left = others
    return discordant


def _equally_suspect(
    tanks: TankValues, others: Bools, scatter: float, deviations: Floats, worst: int
) -> Bools:
    """Return tanks whose removal would explain the misfit about as well as that of the `worst`."""
    as_bad = deviations**2 > max(deviations[worst] ** 2 - _AS_LIKELY, 4)
    return others & as_bad & (_departures(tanks, others, scatter)[1] < 2)
