"""Checks and summaries of a series: flasks, target tanks, background air and means."""
