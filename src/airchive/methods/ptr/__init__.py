"""PTR-TOF: mole fractions by reaction kinetics (Notø and Holzinger, 2024).

`signals` normalises the ions, `sources` and `curve` give the transmission against m/z, `ambient`
checks it against the CFC-11 and CCl4 in air, and `method` solves for the mole fractions.
"""
