"""Direct calibration and its checks, after the WMO/GAW guideline for SF6."""
