"""Indirect calibration: a compound that the standard lacked (a target), through ones it held.

A sensitivity is a response per mole fraction, and a `level` is its logarithm. A `track` is a
target's level through time as its references predict it, up to a constant: the logarithm of the
relative response factor (rRF), which a gas with a known value gives.

`sensitivity` measures the levels in the standards. `single` makes a track from one reference
(Lefrancois et al., 2021), and `ensemble` from all of them, with weights from `covariance`.
`comparison` checks the ensemble against that, and against a plain plane through the references.
`target` then calibrates, with an `uncertainty` from how well references predict each other.
"""
