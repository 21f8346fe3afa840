"""Unlisted gases: components, formulae and trends."""
