"""Calibration of an FID by effective carbon numbers, or ECNs (Faiola et al., 2012).

`theory` and `increments` give ECNs from structures, `carbon` the detector's response to one unit
of ECN, and `measured` the ECNs that the standards show. `numbers` chooses among them.
"""
