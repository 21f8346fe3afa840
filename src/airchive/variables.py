"""The unit and the long name of each variable in the stage files.

A job adds them as it saves a stage. A method that describes its own evidence where it makes it is
listed here with the unit alone. Times and text have no unit.
"""

import xarray as xr

AMOUNT = "the compound's unit"
"""Stands for ppt and the like, which the coordinate `unit` gives."""
SIGNAL, AREA, RESPONSE = "signal", "signal s", "signal s mL-1"
"""The signal is in the raw files' own unit. Without volumes, a response is an area or a height."""
SENSITIVITY = f"{RESPONSE} per unit of the compound"
OWN = "as in the runs table"
_FITS = {"proportional": "line through zero", "line": "straight line", "quadratic": "quadratic"}

# A name with a stage before it holds for that stage only.
_DESCRIBED: dict[str, tuple[str, str]] = {
    # Injections and compounds
    "time": ("", "time of the injection or spectrum, in UTC"),
    "sample_time": ("", "start of sampling, in UTC"),
    "type": ("", "kind of run: air, flask, standard, target, blank or other"),
    "sample": ("", "name of the sample or tank"),
    "site": ("", "where the sample was taken"),
    "pair": ("", "name of the pair of flasks"),
    "file": ("", "raw file or peak table that the run came from"),
    "volume": ("mL", "volume of the sample"),
    "inlet": ("m", "height of the inlet above the ground"),
    "pressure": ("hPa", "pressure of the sample"),
    "temperature": ("K", "temperature of the sample"),
    "sampling_period": ("s", "time over which the sample was collected"),
    "flow": (OWN, "the instrument's reading of the flow"),
    "trap_temperature": (OWN, "the instrument's reading of the trap's temperature"),
    "tank_pressure": (OWN, "the instrument's reading of the tank's pressure"),
    "compound": ("", "name of the compound"),
    "unit": ("", "unit of the compound's mole fraction"),
    "scale": ("", "calibration scale"),
    "valid": ("1", "1 if the value has no flag"),
    "own_flag": ("1", "flags of the injection itself, without those due to its standards"),
    # Peaks
    "area": (AREA, "peak area"),
    "area_uncertainty": (AREA, "standard uncertainty of the area"),
    "height": (SIGNAL, "peak height above the baseline"),
    "retention_time": ("s", "time of the apex"),
    "width": ("s", "full width at half height"),
    "start": ("s", "time at which the peak starts"),
    "end": ("s", "time at which the peak ends"),
    "baseline": (SIGNAL, "baseline at four equal steps from start to end"),
    "peaks.noise": (SIGNAL, "standard deviation of one point of the baseline"),
    "peaks.method": ("1", "how the area was found"),
    "detection_height": (SIGNAL, "height at the detection limit"),
    "detection_area": (AREA, "area at the detection limit"),
    "retention_rules": ("1", "rules of the config that give a retention time at this injection"),
    "excerpt_time": ("", "injection time of a peak that the report draws"),
    "excerpt_compound": ("", "compound of a peak that the report draws"),
    "excerpt_flag": ("1", "flags of a peak that the report draws"),
    "excerpt_start": ("s", "start of a peak that the report draws"),
    "excerpt_end": ("s", "end of a peak that the report draws"),
    "excerpt_seconds": ("s", "times of the points around a peak that the report draws"),
    "excerpt_signal": (SIGNAL, "signal around a peak that the report draws"),
    "excerpt_baseline": (SIGNAL, "baseline under a peak that the report draws"),
    # Responses
    "response": (RESPONSE, "peak area or height, less any blank, per volume if that is given"),
    "relative_response": ("1", "response over that of the most often run standard around it"),
    "precision": ("1", "relative standard deviation of one injection of the standard"),
    "response_uncertainty": (RESPONSE, "standard deviation of this injection's response"),
    "integration_uncertainty": (RESPONSE, "the integrator's uncertainty of the response"),
    "detection_response": (RESPONSE, "response at the detection limit"),
    "jump_limit": ("1", "relative change between two standards that counts as a jump"),
    "blank": (RESPONSE, "blank that was taken off the response"),
    "blank_uncertainty": (RESPONSE, "standard uncertainty of the smoothed blank"),
    "constant_noise": (RESPONSE, "scatter of a response that does not shrink with the peak"),
    "widening": ("1", "factor on the precision in uncertainties, where few standards gave it"),
    "retention_time_median": ("s", "median retention time of the peaks with no flag"),
    # All methods
    "mole_fraction": (AMOUNT, "mole fraction"),
    "uncertainty": (AMOUNT, "standard uncertainty of the mole fraction"),
    "uncertainty_random": (AMOUNT, "random part of the standard uncertainty"),
    "uncertainty_systematic": (AMOUNT, "systematic part of the standard uncertainty"),
    "detection_limit": (AMOUNT, "detection limit"),
    # Direct calibration
    "calibration": ("1", "how the value was calibrated"),
    "tank_name": ("", "name of the standard"),
    "compatibility_goal": (AMOUNT, "largest difference that counts as agreement"),
    "linearity_time": ("", "start of the linearity experiment"),
    "linearity_compound": ("", "compound of the linearity experiment"),
    "linearity_tanks": ("1", "number of tanks in the experiment"),
    "linearity_goal": (AMOUNT, "largest residual that passes"),
    "linearity_passing": ("", "fits that pass"),
    "linearity_method": ("", "method that was used from the experiment on"),
    **{f"linearity_r_squared_{key}": ("1", f"R² of the {fit}") for key, fit in _FITS.items()},
    **{
        f"linearity_residual_{k}": (AMOUNT, f"largest residual of the {f}")
        for k, f in _FITS.items()
    },
    "point_time": ("", "start of the experiment that the tank was in"),
    "point_compound": ("", "compound of the tank's point"),
    "point_standard": ("", "tank in a linearity experiment"),
    "point_value": (AMOUNT, "the tank's assigned value"),
    "point_uncertainty": (AMOUNT, "standard uncertainty of the tank's assigned value"),
    "point_corrected_response": (RESPONSE, "the tank's response, corrected for drift"),
    **{
        f"point_residual_{k}": (AMOUNT, f"the tank's residual from the {f}")
        for k, f in _FITS.items()
    },
    "linearity_extended_goal": (AMOUNT, "looser goal, which decides nothing"),
    "linearity_passing_extended": ("", "fits that pass the extended goal"),
    "block_experiment": ("", "start of the linearity experiment that a block was in"),
    "block_compound": ("", "compound of the block's row"),
    "block_time": ("", "the block's first injection"),
    "block_standard": ("", "the block's tank"),
    "block_count": ("1", "number of valid injections in the block"),
    "block_value": (AMOUNT, "assigned value of the block's tank"),
    "block_response": (RESPONSE, "the block's mean response"),
    "block_sd": (RESPONSE, "standard deviation of the block's responses"),
    "block_rsd_percent": ("%", "relative standard deviation of the block's responses"),
    "block_sensitivity": (SENSITIVITY, "mean response over assigned value"),
    "block_drift_percent": ("%", "change of the recurring tank since its block before"),
    "block_recurring_sensitivity": (SENSITIVITY, "the recurring tank's sensitivity at that time"),
    "block_corrected_sensitivity": (SENSITIVITY, "the block's sensitivity, corrected for drift"),
    "block_corrected_response": (RESPONSE, "the block's response, corrected for drift"),
    "change_time": ("", "time of a change of standard"),
    "change_before": ("", "standards in use before the change"),
    "change_after": ("", "standards in use after the change"),
    # Otto corrections
    "otto.standard": ("", "name of the standard"),
    "first_use": ("", "the tank's first injection"),
    "last_use": ("", "the tank's last injection"),
    "link_compound": ("", "compound of a ratio of two tanks"),
    "link_standard": ("", "tank whose response is the ratio's numerator"),
    "link_relative_to": ("", "tank whose response is the ratio's denominator"),
    "link_kind": ("", "how the ratio was found"),
    "link_start": ("", "start of the ratio's period"),
    "link_end": ("", "end of the ratio's period"),
    "link_ratio": ("1", "ratio of two tanks' responses"),
    "link_uncertainty": ("1", "standard uncertainty of the ratio"),
    "link_assigned_ratio": ("1", "ratio of the two tanks' assigned values"),
    "link_wander": ("1", "relative change of the ratio over its period"),
    "link_chained": ("1", "1 if the ratio is part of the chain of tanks"),
    # Indirect calibration
    "is_target": ("1", "1 if the compound is calibrated indirectly"),
    "held_out": (AMOUNT, "mole fraction of a known compound, calibrated as if it were unknown"),
    "validation_mape": ("1", "mean relative difference of held-out from direct values, unsigned"),
    "validation_mape_deviation": ("1", "standard deviation of those unsigned differences"),
    "validation_bias": ("1", "mean relative difference of held-out from direct values"),
    "validation_r_squared": ("1", "r² of held-out against direct values"),
    "validation_kept": ("1", "share of the direct values that have a valid held-out one"),
    "validation_count": ("1", "number of values that were compared"),
    "evaluation_rrf": ("1", "rRF between the evaluation reference and the main one"),
    "stable": ("1", "1 where that rRF is within its tolerance"),
    "injection_rrf": ("1", "the target's rRF in one injection of a standard"),
    "rrf": ("1", "relative response factor (rRF) of the target"),
    "rrf_uncertainty": ("1", "standard uncertainty of the rRF"),
    "rrf_count": ("1", "number of injections that gave the rRF"),
    "rrf_reference": ("", "what the rRF is relative to"),
    "rrf_start": ("", "first injection that gave the rRF"),
    "rrf_end": ("", "last injection that gave the rRF"),
    "carried_days": ("d", "longest time from a valid value to a measurement of the rRF"),
    "supported_days": ("d", "time over which the known compounds show that an rRF holds"),
    "ranking_main": ("", "main reference of a pair"),
    "ranking_evaluation": ("", "evaluation reference of a pair"),
    "ranking_r_squared": ("1", "r² of the pair's areas"),
    "ranking_mape": ("1", "mean relative departure of the pair's areas from proportion"),
    "ranking_main_mape": ("1", "the same for the main reference against all others"),
    "ranking_kept": ("1", "share of the standards' injections that are stable"),
    "ranking_absent": ("1", "share of the standards' injections whose tank lacks one of the pair"),
    "ranking_step": ("1", "mean relative change of the rRF from one tank to the next"),
    "ranking_precision_lost": ("1", "added scatter of other rRFs when the pair selects points"),
    "ranking_score": ("1", "score of the pair; lower is better"),
    "known": (AMOUNT, "valid direct value of a sample, which the indirect one is compared with"),
    "ranked_time": ("", "time of a standard's injection on which the references were ranked"),
    "ranked_area": (RESPONSE, "its response, scaled to the compound's typical mole fraction"),
    "ranked_rrf": ("1", "its rRF against the main reference"),
    "ranked_stable": ("1", "1 where the evaluation reference is within its tolerance"),
    "ranked_stable_itself": ("1", "1 where the compound's own rRF is within that tolerance"),
    "typical_precision": ("1", "median precision in the standards that have a value for it"),
    "area_r_squared": ("1", "mean r² of its areas against those of the other references"),
    "area_r_squared_sd": ("1", "standard deviation of those r²"),
    "area_mape": ("1", "mean departure from proportion to the other references' areas"),
    "area_mape_sd": ("1", "standard deviation of those departures"),
    "indirect.reference": ("", "compound that may serve as a reference"),
    "ensemble_weight": ("1", "weight of a reference in a compound's sensitivity"),
    # PTR-TOF
    "mz": ("Th", "m/z of the compound's ion"),
    "signal": ("ions/s", "signal of the compound's ion"),
    "ions.reference": ("Th", "m/z of a primary or reference ion"),
    "reference_signal": ("ions/s", "signal of a primary or reference ion"),
    "reference_noise": ("ions/s", "scatter of that signal without the ion"),
    "drift_pressure": ("hPa", "pressure in the drift tube"),
    "drift_temperature": ("K", "temperature of the drift tube"),
    "drift_voltage": ("V", "voltage across the drift tube"),
    "source_file": ("", "raw file"),
    "table_mz": ("Th", "m/z in the file's transmission table"),
    "table_transmission": ("1", "transmission in the file's table"),
    "transmission": ("1", "transmission of the compound's ion, relative to the primary ion's"),
    "transmission_uncertainty": ("1", "relative standard uncertainty of the transmission"),
    "isotope_fraction": ("1", "share of the compound's ions that have this m/z"),
    "rate_constant": ("cm3 s-1", "rate constant of the proton transfer"),
    "in_standard": ("1", "1 if the gas standard holds the compound"),
    "standard_time": ("", "time of a run of the gas standard"),
    "standard_transmission": ("1", "transmission from a run of the gas standard"),
    "standard_uncertainty": ("1", "standard uncertainty of that transmission"),
    "ambient_signal": ("ions/s", "signal at m/z 116.906, with zero air not taken off"),
    "curve_time": ("", "time of a transmission curve"),
    "curve_mz": ("Th", "m/z along the transmission curves"),
    "curve_value": ("1", "transmission curve"),
}

# Variables that get their long names where they are made, by unit.
_UNITS = {
    AMOUNT: """uncertainty_repeatability uncertainty_standard uncertainty_blank uncertainty_curve
        s1 s2 s1_s2 s1_plus s2_plus s1_s2_plus assigned offset offset_uncertainty""",
    "1": """flag overruled method standard tank_ratio exponent exponent_uncertainty tank_scatter
        offset_correlation chained_response withheld diluted ecn ecn_uncertainty carbon_number
        ecn_theory ecn_measured ecn_rsd ecn_count delta_carbon delta_theory purity spectrum_flag
        table_index source_table mass_references resolution ambient_transmission ambient_uncertainty
        curve_transmission ambient_ratio ambient_isotope_ratio ambient_interference
        ambient_parted""",
    "ppm": "mass_error",
    "Td": "reduced_field",
    "s": "reaction_time",
    "ions cm-3": "reagent",
}
VARIABLES = {name: (unit, "") for unit, names in _UNITS.items() for name in names.split()}
VARIABLES |= _DESCRIBED


def described(stage: xr.Dataset, name: str) -> xr.Dataset:
    """Return the stage of this name with `units` and `long_name` on the variables that are listed.

    An attribute cannot differ by compound. So where the compounds' units do, it names them all.
    """
    stage = stage.copy()
    used = sorted(set(stage["unit"].values.tolist())) if "unit" in stage.variables else []
    amount = used[0] if len(used) == 1 else f"{' or '.join(used)}, by compound: see unit"
    for key, variable in stage.variables.items():
        unit, long_name = VARIABLES.get(f"{name}.{key}") or VARIABLES.get(str(key), ("", ""))
        if long_name:
            variable.attrs["long_name"] = long_name
        if unit and variable.dtype.kind in "biuf":
            variable.attrs["units"] = amount if unit == AMOUNT else unit
    return stage
