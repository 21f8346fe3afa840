"""A first project, drafted from the files that a user has."""
