"""All methods get one answer to what a tank held at a time."""

import numpy as np
import pandas as pd
from direct.bench import START, alternating, direct_of, of, peaks_of, tanks
from ecn.running import OCTANE, calibrate, record, table
from pytest import approx

from airchive.flags import Flag
from airchive.standards.assigned import Standards

HOUR = pd.Timedelta(hours=1)


def dated(rows, *changes):
    """The rows of a standards table, once for each (date, value, uncertainty)."""
    return pd.concat([rows.assign(date=d, value=v, uncertainty=u) for d, v, u in changes])


def test_rows_in_any_order_are_joined_by_lines_and_hold_beyond_their_dates():
    drifting = dated(tanks(A=1), (START + 10 * HOUR, 20, 3), (START, 10, 1))
    standards = Standards(pd.concat([drifting, tanks(B=(7, 0.5), Z=0)]))
    time = (START + HOUR * np.array([-5, 5, 15, 5, 5])).astype("M8[ns]")
    value, uncertainty = standards.in_each(np.array(["A", "A", "A", "B", "C"]), "SF6", time)
    assert value == approx([10, 15, 20, 7, np.nan], nan_ok=True)
    assert uncertainty == approx([1, 2, 3, 0.5, np.nan], nan_ok=True)
    assert [standards.holds(tank, "SF6", time) for tank in "ABCZ"] == [True, True, False, False]
    assert standards.scales(["SF6", "CCl4"]) == ["TEST", ""]


def test_a_tank_that_decays_to_nothing_is_followed_and_then_calibrates_nothing():
    standards = dated(tanks(W=1), (START, 10, 0), (START + 10 * HOUR, 0, 0))
    result = direct_of(peaks_of(alternating([1000] * 10, air=1000)), standards)
    assert of(result, "mole_fraction")[:5] == approx([9, 7, 5, 3, 1])
    assert (of(result, "flag")[5:] & Flag.NOT_CALIBRATED).all()


def ecn_uncertainty(changes):
    """The relative systematic uncertainty of n-octane, the reference, at each injection."""
    peaks = record().peaks()
    first, last = peaks["time"].values[[0, -1]]
    one = calibrate(peaks, dated(table(OCTANE), *changes(first, last))).sel(compound="n-octane")
    return (one["uncertainty_systematic"] / one["mole_fraction"]).values


def test_ecn_is_not_moved_by_a_row_ten_years_later():
    later = np.timedelta64(3650, "D")
    found = ecn_uncertainty(lambda a, b: [(a, 200, 0.2), (b, 200, 0.2), (b + later, 200, 60)])
    assert found == approx(0.001, rel=1e-5)


def test_ecn_takes_the_uncertainty_of_the_day():
    found = ecn_uncertainty(lambda a, b: [(a, 200, 0.2), (b, 200, 20)])
    assert found == approx(np.linspace(0.001, 0.1, found.size), rel=1e-5)
