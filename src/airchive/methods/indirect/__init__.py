"""Indirect calibration: a compound that the standard lacked, through others that it held."""
