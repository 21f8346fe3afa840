"""How two sets of results differ, and why."""
