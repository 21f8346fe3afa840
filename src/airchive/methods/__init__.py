"""The calibration methods: from responses and ion signals to mole fractions."""
