"""Loading, checking and drafting a project."""
