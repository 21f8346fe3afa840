"""From the components of many runs to the candidates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from discovery.unlisted_station import BENZENE, CFC12, CH2CL2, SF6, SILOXANE
from pydantic import ValidationError

from airchive.discovery.components import Component
from airchive.discovery.listed import ListedGases
from airchive.discovery.month import SearchedRun, month_stage, sample_runs, searched_runs
from airchive.discovery.stage import discover
from airchive.discovery.survey import Survey
from airchive.discovery.trends import allow_for_many, fit_trend
from airchive.errors import InputError
from airchive.flags import Flag
from airchive.model import derive, new_stage, notes
from airchive.project.library import read_libraries
from airchive.settings.discover import DiscoverSettings
from airchive.settings.instrument import Instrument
from airchive.storage import open_stage, save_stage

TYPES = np.tile(["standard", "air", "air", "blank"], 24)
TIME = pd.date_range("2021-01-03", periods=TYPES.size, freq="183h")
YEARS = np.arange(TYPES.size) / 48
AIR = 1.0 * (TYPES == "air")
LISTED = {"SF6": (100, SF6), "CFC-12": (300, CFC12)}


def component(time, spectrum, size):
    mz, area = np.array(list(spectrum.items())).T
    return Component(time, 2.0, mz, mz / 6000, size * area, np.full(mz.size, 0.1), 0 * mz)


def search(*gases, gain=1.0, growth=0.0, stretch=1.0, flag=0, rows=slice(None), early=None):
    """Each gas is its retention time, spectrum and amount. All but spectra may differ by run.

    `early` changes the runs of the first year.
    """
    random, each = np.random.default_rng(0), np.ones(TYPES.size)
    value = np.where(AIR, (1 + growth) ** YEARS, TYPES == "standard")
    every = [(*gas, value) for gas in LISTED.values()] + list(gases)
    times = np.array([gas[0] * stretch * each for gas in every]).T
    sizes = np.array([gas[2] * gain * random.normal(each, 0.02) for gas in every]).T
    runs = [
        SearchedRun(
            time,
            [component(t, gas[1], s) for t, gas, s in zip(at, every, size, strict=True) if s],
            5.0,
        )
        for time, at, size in zip(TIME.values, times, sizes, strict=True)
    ]
    runs = [early(run) if early and t <= 1 else run for run, t in zip(runs, YEARS, strict=True)]
    compounds = pd.DataFrame(
        {"compound": list(LISTED), "retention_time": [100.0, 300], "mz": [126.9635, 84.9651]}
    ).assign(unit="ppt", channel="")
    injections = pd.DataFrame({"time": TIME, "type": TYPES, "sample": "TANK"})
    stage, missing = new_stage(injections, compounds), (sizes[:, :2] == 0) * Flag.NOT_DETECTED
    peaks = derive(stage, missing, area=sizes[:, :2], retention_time=times[:, :2])
    flags = missing | np.reshape(flag, (-1, 1))
    series = derive(stage, flags, mole_fraction=np.column_stack([value, value]))
    survey = Survey.of(runs[rows], peaks, series, compounds)
    stage, tables = discover(survey, {}, compounds, None, DiscoverSettings())
    return tables["candidates"], " ".join(note["message"] for note in notes(stage.attrs))


def test_the_trend_is_free_of_the_sensitivity_and_of_the_listed_gases_own_growth():
    gases = (150, CH2CL2, AIR), (200, BENZENE, AIR * 1.3**YEARS)
    found, _ = search(*gases, gain=2**YEARS, growth=-0.2, stretch=1 + 0.02 * YEARS)
    assert found["trend"].tolist() == pytest.approx([0, 30], abs=2)
    assert found["retention_time"].tolist() == pytest.approx([150, 200], abs=0.2)
    assert found[["formula", "rising"]].values.tolist() == [["CH2Cl2", 0], ["C6H6", 1]]


def test_without_valid_values_the_listed_areas_serve_and_a_warning_says_so():
    found, said = search((150, CH2CL2, AIR), gain=2**YEARS, flag=Flag.STANDARD_GAP)
    assert found["trend"].tolist() == pytest.approx([0], abs=2)
    assert "against the listed gases' areas" in said


def test_a_gas_that_appears_is_rising_from_then_on():
    found, _ = search((150, CH2CL2, AIR * (YEARS > 1)))
    assert found[["first_seen", "rising", "in_standards"]].values.tolist() == [[TIME[49], 1, 0]]


@pytest.mark.parametrize(
    "moved", [6 * (YEARS > 1), 4 * YEARS, 6 * (YEARS % 1 > 0.5), 5 * np.sin(1e3 * YEARS)]
)
def test_a_gas_that_moves_against_the_listed_ones_is_not_taken_for_a_new_one(moved):
    found, _ = search((200 + moved, CH2CL2, AIR))
    assert found[["share_of_air", "rising"]].values.tolist() == [[1, 0]]


def test_a_faint_gas_whose_small_ions_come_and_go_is_one_candidate():
    odd = np.arange(TYPES.size) % 2
    found, _ = search((200, {83: 10, 55: 9}, AIR * odd), (200, {83: 10, 98: 9}, AIR * (1 - odd)))
    assert found["share_of_air"].tolist() == [1]


def test_a_gas_of_the_summers_is_not_rising_in_a_record_that_starts_in_winter():
    summer = np.exp(-3 * np.cos(2 * np.pi * YEARS)) / 100
    found, _ = search((200, BENZENE, AIR * summer * (summer > 0.005)))
    assert found["trend"].tolist() == pytest.approx([0], abs=25)


def test_two_isomers_stay_two_although_one_is_new():
    found, _ = search((200, BENZENE, AIR), (206, BENZENE, AIR * (YEARS > 1)))
    assert found["rising"].tolist() == [0, 1]


def noisier(run):
    louder = [replace(one, noise=1e3 * one.noise) for one in run.components]
    return replace(run, components=louder)


@pytest.mark.parametrize(
    "early",
    [
        lambda run: replace(run, time_range=(0, 350)),
        lambda run: replace(run, mz_range=(80, 300)),
        noisier,
    ],
)
def test_a_gas_that_earlier_runs_could_not_show_is_not_rising(early):
    found, _ = search((400, BENZENE, AIR * (YEARS > 1)), early=early)
    assert found["rising"].tolist() == [0]


def test_a_gas_that_is_often_missed_is_not_absent_before_its_first_sighting():
    found, _ = search((200, BENZENE, AIR * (np.arange(TYPES.size) % 8 == 1) * (YEARS > 0.3)))
    assert found["trend"].tolist() == pytest.approx([0], abs=5)


def test_bleed_blanks_tanks_and_chance_are_left_out_but_carry_over_is_not():
    found, said = search(
        (120, SILOXANE, AIR),
        (140, BENZENE, 1.0),
        (160, BENZENE, 1.0 * (TYPES == "standard")),
        (180, BENZENE, 1.0 * (np.arange(TYPES.size) % 32 == 1)),
        (220, CH2CL2, np.where(TYPES == "blank", 0.05, 1)),
    )
    assert found[["candidate", "standards"]].values.tolist() == [["rt220-mz49", "TANK"]]
    assert "bleed: rt120-mz207" in said
    assert "blanks: rt140-mz78" in said


def test_a_listed_gas_at_another_time_is_only_like_it():
    found, _ = search((200, CFC12, AIR), (250, CH2CL2, AIR))
    assert found["name"].tolist() == ["like CFC-12", "unknown"]


def test_a_listed_gas_that_always_overloads_is_placed_by_its_peaks_not_by_the_table():
    stated = {"compound": ["a", "b", "c"], "retention_time": [100.0, 200, 290], "mz": 69.0}
    compounds = pd.DataFrame(stated).assign(unit="ppt")
    stage = new_stage(pd.DataFrame({"time": TIME[:1], "type": "air", "sample": ""}), compounds)
    flags, times = np.array([[0, 0, Flag.SATURATED]]), np.array([[100.0, 200, 300]])
    listed = ListedGases.of(derive(stage, flags, area=times, retention_time=times), compounds)
    assert listed.usual == pytest.approx([100, 200, 300])


def test_rejected_runs_are_not_used():
    spoilt = YEARS > 1.5
    found, _ = search((150, CH2CL2, AIR * (1 + 9 * spoilt)), flag=spoilt * Flag.MANUAL)
    assert found["trend"].tolist() == pytest.approx([0], abs=3)


@pytest.mark.parametrize(
    ("runs", "count", "words"),
    [(0, 0, "No run of air"), (2, 1, "have no trend"), (3, 1, "No blank"), (20, 1, "its seasons")],
)
def test_too_few_runs_are_told_of(runs, count, words):
    found, said = search((150, CH2CL2, AIR * 2**YEARS), rows=slice(runs))
    assert len(found) == count
    assert words in said


def test_among_many_steady_gases_with_seasons_and_memory_one_seldom_rises():
    random, time, wrong = np.random.default_rng(0), TIME.values[::2], 0
    for _ in range(100):
        weather = random.normal(0, 0.025, (20, 56))
        weather = [np.convolve(gas, 0.7 ** np.arange(9), "valid") for gas in weather]
        levels = weather + 0.3 * np.sin(2 * np.pi * YEARS[::2] + random.uniform(0, 7, (20, 1)))
        chances = np.array([fit_trend(time, level, 0.01).chance for level in levels])
        wrong += (allow_for_many(chances) < 0.05).any()
    assert wrong <= 10  # 5 are allowed on average, and over 10 would happen once in 90 times


def test_a_month_is_sampled_evenly_and_by_type():
    files = pd.DataFrame({"time": TIME, "type": TYPES})
    chosen = sample_runs(files, 6)
    assert chosen["type"].value_counts().to_dict() == {"air": 6, "standard": 2, "blank": 2}
    assert set(np.diff(chosen.index[chosen["type"] == "air"])) == {16}
    assert len(sample_runs(files, 1000)) == len(files)


def test_months_come_back_from_their_files(tmp_path):
    one = SearchedRun(TIME.values[0], [component(1, SF6, 1), component(2, CFC12, 1)], 4, (20, 300))
    months = [([one, SearchedRun(TIME.values[1], [])], {}), ([], {"file": "it is empty."})]
    for i, month in enumerate(months):
        save_stage(month_stage(*month), tmp_path / f"{i}.nc")
    runs, problems = searched_runs(open_stage(tmp_path / f"{i}.nc") for i in range(2))
    assert [[it.mz.tolist() for it in run.components] for run in runs] == [[[*SF6], [*CFC12]], []]
    assert problems == {"file": "it is empty."}


def test_bad_settings_are_refused(tmp_path):
    with pytest.raises(ValidationError, match="`discover` needs the `raw` files"):
        Instrument(site="X", compounds="c", peak_tables="p", discover=None)
    with pytest.raises(InputError, match="this library cannot be read"):
        read_libraries([str(tmp_path / "absent.msp")])
