"""Air that is more humid than the gas standard, as the first water cluster shows."""

import numpy as np

from airchive.methods.ptr.signals import Signals
from airchive.model import Floats
from airchive.numerics.statistics import median, ratio

_CLEAR = 0.05  # of the reagent ions


def humidity_warnings(signals: Signals, cluster_transmission: Floats) -> list[str]:
    """Warn if the water cluster adds clearly more reagent ions in air than in the gas standard.

    Polar compounds such as acetone react with the cluster too, and then read high by up to that
    much. The air's upper tenth counts, since humid days may be few.
    """
    gain = ratio(signals.reactor.reagent(cluster_transmission), signals.reactor.reagent())
    kind, is_sound = signals.ions["type"].values, (signals.spectrum_flag == 0) & np.isfinite(gain)
    air, standard = (gain[is_sound & (kind == name)] for name in ("air", "standard"))
    if not air.size or not standard.size:
        return []
    excess = np.quantile(air, 0.9) / median(standard) - 1
    if excess < _CLEAR:
        return []
    return [
        f"The air is more humid than the gas standard: with the water cluster it has {excess:.0%} "
        "more reagent ions. Compounds that react with the cluster, such as acetone, are too high "
        "by up to that much. Humidify the standard, or set ptr.count_water_cluster: true, which "
        "suits them but not benzene or toluene."
    ]
