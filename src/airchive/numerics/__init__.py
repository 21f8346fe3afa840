"""Robust statistics, noise, smoothing, least squares and peak shapes. No chemistry."""
