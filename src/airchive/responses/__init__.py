"""From peak areas to responses: volume, blank, precision, and the standards around them."""
