"""PTR-TOF: reaction kinetics, the transmission curve, and its check against ambient air."""
