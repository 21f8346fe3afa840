"""Corrections for a detector's curvature and its tanks' offsets, after NOAA HATS' "Otto" GC-ECD.

C = (C_S + δ)·(R/R_S)^m, with an exponent m for each compound and an offset δ for each tank.

1. `ratios` measures the response ratio of each two tanks that ran together.
2. `stability` finds the tanks that drift, with the help of the `air`.
3. `links` and `chain` join the ratios, so that every tank has one to every other.
4. `fit` solves NOAA's `equations` for m and each δ, with uncertainties from `scatter`.
   `frozen` takes them from an earlier run instead.
5. `estimates` gives the mole fractions.
"""
