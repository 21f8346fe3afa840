"""From GC-TOF spectra to ion traces."""
