"""From mass spectra to ion signals.

GC-TOF and PTR-TOF share the model of the mass axis (`mass_axis`), the peaks' shape (`line_shape`)
and the way to part neighbours (`parting`). They differ in how they find the drift: `gc` from many
ions that come and go, and `ptr` from a few reference ions that are always there.
"""
