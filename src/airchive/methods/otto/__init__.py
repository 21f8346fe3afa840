"""Corrections for the curvature of a detector and the offsets of its tanks (NOAA HATS)."""
