"""Direct calibration, after the WMO/GAW guideline for SF6.

`schedule` reads which tanks ran when, `tanks` picks each injection's standards, and `formulas`
gives the mole fraction. `experiments`, `curves` and `linearity` test the detector's linearity.
"""
