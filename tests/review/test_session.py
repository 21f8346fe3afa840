"""What the page is told of a project, and the files that its decisions go to."""

import os
import time as clock
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from projects import result
from review.serving import milliseconds, serving
from workflow.station import raw_files

from airchive.errors import InputError
from airchive.flags import Flag
from airchive.responses.manual import manual_flags
from airchive.review import panels
from airchive.review.session import Query, Session
from airchive.tables.decisions import read_decisions

CCL4 = {"instrument": "gc", "compound": "CCl4"}


@pytest.fixture
def ask(station, monkeypatch):
    monkeypatch.chdir(station)
    session = Session([], station)
    return lambda action, **query: session.actions[action](Query(**query))


@pytest.fixture
def air(station):
    series = result(station, "series")
    return [milliseconds(time) for time in series["time"].values[series["type"] == "air"]]


def decision(first, last=None, **more):
    asked = {"action": "reject", "first": first, "last": last or first, "reason": "a leak"} | more
    return CCL4 | {"decision": asked}


def test_the_drawn_trace_baseline_and_limits_give_the_stored_area(ask, air):
    drawn, stored = (ask(action, **CCL4, time=air[3]) for action in ("chromatogram", "value"))
    seconds = np.linspace(*drawn["limits"], 2000)
    signal, below = (np.interp(seconds, c["x"], c["y"]) for c in (drawn, drawn["baseline"]))
    assert np.trapezoid(signal - below, seconds) == pytest.approx(stored["area"], rel=1e-4)
    assert [run["time"] > air[3] for run in stored["standards"]] == [False, True]


def test_the_calculation_is_that_of_the_table_by_hand(ask):
    """The standard holds 10 ppt and gives 1000. The air at 03:00 gives 1030."""
    value = ask("value", instrument="tab", compound="SF6", time=milliseconds("2021-03-01 03:00"))
    steps = dict(value["calculation"])
    assert (steps["Area A"], steps["R of T-1 at this time, Rₛ"]) == ("1030", "1000")
    assert steps["Cₛ · R / Rₛ"] == "10 · 1.03"
    assert steps["Mole fraction C (direct)"].startswith("10.3 ± ")
    assert not value["has_chromatogram"]


def test_a_raw_file_that_has_changed_or_gone_is_named(ask, air, station):
    first, second = raw_files(station, "_air_")[:2]
    first.write_bytes(second.read_bytes())
    (warning,) = ask("chromatogram", **CCL4, time=air[0])["warnings"]
    assert f"{first.name} has changed" in warning
    second.unlink()
    with pytest.raises(InputError, match=second.name):
        ask("chromatogram", **CCL4, time=air[1])


def test_a_long_record_keeps_its_extremes_and_zooming_brings_back_the_rest(ask, air, monkeypatch):
    whole = ask("record", **CCL4)["panels"][0]["curves"][0]
    monkeypatch.setattr(panels, "_MOST_POINTS", 30)
    thinned = ask("record", **CCL4)["panels"][0]["curves"][0]["y"]
    assert thinned.size <= 30 < whole["y"].size
    assert (thinned.min(), thinned.max()) == (whole["y"].min(), whole["y"].max())
    zoomed = ask("record", **CCL4, low=air[2], high=air[9])["panels"][0]["curves"][0]
    assert zoomed["time"].tolist() == air[2:10]


@pytest.mark.parametrize("only", ["ambient", "standard", ""])
def test_a_stretch_covers_the_chosen_runs_and_no_others(ask, air, station, only):
    ask("decide", **decision(air[2], air[20], only=only))
    series = result(station, "series")
    flags = manual_flags(series, read_decisions(station, "gc").flags) == Flag.MANUAL
    time = series["time"].values.astype("M8[ms]").astype(int)
    kinds = {"ambient": ["air"], "standard": ["standard"], "": ["air", "standard"]}[only]
    wanted = (time >= air[2]) & (time <= air[20]) & np.isin(series["type"], kinds)
    assert (flags == np.outer(wanted, series["compound"] == "CCl4")).all()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"reason": " "}, "Give a reason"),
        ({"reason": "n/a"}, "Give a reason"),
        ({"only": "blank"}, "No such run"),
        ({"action": "limits"}, "Give the peak's limits"),
        ({"action": "limits", "limits": [70, 9000]}, "does not cover"),
        ({"action": "limits", "limits": [90, 70], "last": 2 * 10**12}, "is not after start"),
    ],
)
def test_what_the_pipeline_would_refuse_is_not_written(ask, air, station, change, fault):
    with pytest.raises(InputError, match=fault):
        ask("decide", **decision(air[0], **change))
    assert not (station / "decisions").exists()


def test_rows_and_columns_written_by_hand_are_kept(ask, air, station):
    path = station / "decisions/gc/limits.csv"
    path.parent.mkdir(parents=True)
    by_hand = "CFC-11;2021-01-30 02:30;2021-01-30 02:30;50,5;60,5;Büro;see the log"
    path.write_bytes(f"Compound;first;last;start;end;reason;mine\r\n{by_hand}\r\n".encode("cp1252"))
    made = ask("decide", **decision(air[0], action="limits", limits=[72.125, 90]))
    limits = read_decisions(station, "gc").limits
    assert limits[["start", "reason"]].values.tolist() == [[50.5, "Büro"], [72.125, "a leak"]]
    ask("undo", instrument="gc", id=made["id"])
    assert [line.rstrip(";") for line in path.read_text().splitlines()[1:]] == [by_hand]
    for identifier in (made["id"], ""):
        with pytest.raises(InputError, match="no longer there"):
            ask("undo", instrument="gc", id=identifier)


def test_a_faulty_file_is_reported_and_left_alone(ask, air, station):
    path = station / "decisions/gc/flags.csv"
    path.parent.mkdir(parents=True)
    path.write_text(text := "start,end,compound,reason\nyesterday,today,,x\n")
    assert "yesterday" in ask("decisions")["problems"][0]
    with pytest.raises(InputError, match="Nothing was saved"):
        ask("decide", **decision(air[0]))
    assert path.read_text() == text


def test_what_is_new_counts_from_the_last_review(ask, air, station):
    ask("reviewed", instrument="gc", time=air[10])
    seen, other = ask("overview")["instruments"]
    later = result(station, "series")["time"] > np.datetime64(air[10], "ms")
    assert (seen["new_runs"], seen["late_runs"]) == (later.sum(), 0)
    assert (other["reviewed"], other["new_runs"]) == (None, 21)


def test_results_of_a_run_that_did_not_finish_are_marked(ask, station):
    assert ask("overview")["problems"] == []
    record = station / ".airchive/done/responses/gc.json"
    record.write_text(record.read_text().replace('responses.nc": "', 'responses.nc": "other'))
    assert "has not finished" in ask("overview")["problems"][0]


def test_two_servers_at_once_lose_no_decision(station, air):
    with serving(station) as one, serving(station) as two, ThreadPoolExecutor(6) as pool:

        def decide(i):
            return (one, two)[i % 2].ask("decide", **decision(air[i], reason=f"no. {i}"))["id"]

        made = list(pool.map(decide, range(24)))
    assert sorted(pd.read_csv(station / "decisions/gc/flags.csv")["id"]) == sorted(made)


@pytest.mark.slow
def test_a_decision_made_during_a_run_waits_for_the_next(station, air):
    def finish(server):
        while server.ask("state")["run"]["is_running"]:
            clock.sleep(0.2)
        return server.ask("outcome")

    with serving(station) as server:
        first = server.ask("decide", **decision(air[4], reason="first"))
        os.utime(log := station / "logs/snakemake.log", (0, 0))
        server.ask("rerun")
        while not log.stat().st_mtime:
            clock.sleep(0.02)
        server.ask("decide", **decision(air[7], reason="second"))
        (change,) = finish(server)["changes"]
        assert [(v["time"], v["was"], v["now"]) for v in change["values"]] == [(air[4], 1, 0)]
        states = {row["reason"]: row["state"] for row in server.ask("decisions")["rows"]}
        assert states == {"first": "applied", "second": "waiting"}

        server.ask("undo", instrument="gc", id=first["id"])
        assert server.ask("decisions")["rows"][0]["state"] == "undone"
        server.ask("rerun")
        (change,) = finish(server)["changes"]
        assert [(v["time"], v["now"]) for v in change["values"]] == [(air[4], 1), (air[7], 0)]

        (station / "compounds.csv").write_text("compound\n")
        server.ask("rerun")
        failed = finish(server)
        assert not failed["succeeded"]
        assert "compounds.csv" in failed["said"]
