"""From mass spectra to ion signals, for GC-TOF and PTR-TOF."""
