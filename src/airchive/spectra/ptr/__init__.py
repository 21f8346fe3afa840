"""From PTR-TOF spectra to ions/s."""
