"""Widen a scatter that few values gave, so that twice it still covers 95.45 % of errors."""

import math

import numpy as np

from airchive.model import Floats


def student_factor(freedom: float) -> float:
    """Return t/2, where ±t holds 95.45 % of Student's distribution."""
    from scipy.special import ndtr, stdtrit  # slow to import, and most jobs do without it

    return float(stdtrit(freedom, ndtr(2))) / 2


def widening(weights: Floats) -> float:
    """Return the factor k on an estimated standard deviation s, for which ±2·k·s holds 95.45 %.

    s² is a mean of independent squares with these weights λ, scaled to add up to 1. A normal error
    exceeds x·s with the probability (2/π)·∫Π(1 + λx²/sin²θ)^(−1/2) dθ, from 0 to π/2. For n equal
    weights it is `student_factor(n)`:

    >>> round(widening(np.ones(4)), 2)
    1.43
    """
    shares, counts = np.unique(weights / weights.sum(), return_counts=True)
    x, angle = np.geomspace(16, 2, 200), (np.arange(32) + 0.5) * np.pi / 64
    terms = np.log1p(np.multiply.outer(np.outer(x, 1 / np.sin(angle)) ** 2, shares))
    outside = np.exp(-terms @ counts / 2).mean(axis=1)
    return float(np.interp(math.erfc(math.sqrt(2)), outside, x)) / 2
