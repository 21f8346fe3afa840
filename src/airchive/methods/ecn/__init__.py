"""Calibration of an FID by effective carbon numbers (Faiola et al., 2012)."""
