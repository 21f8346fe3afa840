"""The ensemble beside a single reference and a plain line, and what the user is told of that."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from indirect.by_hand import air, changed, plain
from indirect.laboratory import build_station
from indirect.running import run, score, side_by_side

from airchive.methods.indirect.comparison import doubt_about
from airchive.model import notes
from airchive.simulate.retunes import Design, simulate_retunes

NAMES, TIMES = ["a", "b", "c", "x"], np.array([500, 600, 900, 1000])
OUTSIDE = Design(targets=1, injections=500, shape="time", list_mz=False, outside=True)


def tilted_beyond_the_references(seed):
    """All gas is 100 ppt. Retunes tilt the late end by up to a quarter, where only c and x elute.

    No retune falls into the time of the new tank, which alone has a value for x.
    """
    random, step = np.random.default_rng(seed), np.arange(601)
    tune, is_standard, is_new = np.digitize(step, [150, 270, 350]), step % 2 == 0, step >= 420
    tilt = np.array([-0.24, -0.2, 0.1, 0])[tune, None] * ((TIMES - 500) / 500) ** 2
    gain = np.array([-0.3, 0.1, -0.1, 0])[tune, None]
    area = 1e4 * np.exp(gain + tilt + random.normal(0, 0.004, tilt.shape))
    values = [("old", name, 100, 0.2) for name in NAMES[:3]]
    values += [("new", name, 100, 0.2) for name in NAMES]
    compounds = pd.DataFrame({"compound": NAMES, "unit": "ppt", "retention_time": TIMES})
    time = pd.date_range("2022-01-01", periods=step.size, freq="4h")
    kind = np.where(is_standard, "standard", "air")
    sample = np.where(is_standard, np.where(is_new, "new", "old"), "air")
    tables, truth = (values, compounds.assign(mz=np.nan)), np.full(area.shape, 100)
    return build_station(time, kind, sample, area, *tables, truth, ["x"], ~is_standard & ~is_new)


def errors_of_a_plain_line(station):
    """Return x's relative error, from a line through the references in the bracketing standards."""
    level, sample = np.log(station.peaks["area"].values), station.peaks["sample"].values
    line = np.polyval(np.polyfit(TIMES[:3], level[:, :3].T, 1), TIMES[3])
    step = np.arange(line.size)
    ln_rrf = level[:, 3] - np.interp(step, step[::2], line[::2])
    return np.exp(ln_rrf - ln_rrf[sample == "new"].mean()) - 1


def told(result, level):
    return [note["message"] for note in notes(result.attrs) if note["level"] == level]


def test_a_tilt_beyond_three_references_is_followed_as_well_as_by_a_line():
    scores = []
    for station in map(tilted_beyond_the_references, range(6)):
        result = run(station)
        compared = station.unknown_air & (result["valid"].values[:, 3] == 1)
        line = np.abs(errors_of_a_plain_line(station)[compared]).mean()
        scores.append([line, *score(station, result)])
    line, error, kept, coverage = np.mean(scores, axis=0)
    assert error <= line
    assert kept > 0.95
    assert coverage > 0.9


def test_the_plane_follows_a_straight_tilt_exactly():
    tilt = np.exp(-1e-3 * np.array([100, 200, 400, 300]))  # by retention time
    result = run(plain(change=changed(slice(0, 41), tilt)), method="plane")
    assert air(result)[:19] == pytest.approx(2, rel=1e-3)
    assert result["rrf_reference"].sel(compound="x") == "plane"


@pytest.mark.slow
@pytest.mark.parametrize("references", [3, 6])
@pytest.mark.parametrize("change", [{}, {"shape": "curved"}, {"water": 0.1}], ids=str)
def test_outside_the_references_the_ensemble_keeps_up_with_both(references, change):
    design = replace(OUTSIDE, references=references, **change)
    scores = [side_by_side(simulate_retunes(design, seed)) for seed in range(12)]
    single, plane, ensemble = np.nanmean(scores, axis=0)
    assert ensemble[0] < 1.1 * min(single[0], plane[0])
    assert ensemble[2] > 0.85


def test_every_run_compares_the_three_methods():
    # b alone is 8 % higher in the old tank's time: 21 of the 52 standards. Against any one other
    # compound it is then 2·(21/52)·(31/52)·ln 1.08 = 3.7 % from its mean, and the others are exact.
    result = run(plain(change=changed(slice(0, 41), [1, 1.08, 1, 1])), main_reference="a")
    (message,) = (m for m in told(result, "info") if "held-out" in m)
    assert all(f"% with {method}" in message for method in ("single", "plane", "ensemble"))
    assert float(message.split("off by ")[1].split()[0]) == pytest.approx(3.7 / 4, abs=0.05)


@pytest.mark.parametrize(("references", "warned"), [(3, True), (6, False)])
def test_few_references_that_move_apart_bring_a_warning(references, warned):
    result = run(simulate_retunes(replace(OUTSIDE, references=references), 0))
    assert any("too few references (3)" in m for m in told(result, "warning")) == warned


@pytest.mark.parametrize(
    ("plane", "ensemble", "warned"), [(0.02, 0.03, True), (0.028, 0.03, False), (1e-3, 3e-3, False)]
)
def test_a_clear_loss_to_a_plain_method_names_that_method(plane, ensemble, warned):
    doubt = doubt_about("ensemble", {"single": 0.05, "plane": plane, "ensemble": ensemble}, "x", 6)
    assert "method: plane" in doubt if warned else not doubt
