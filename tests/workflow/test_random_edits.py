"""After any sequence of edits, a rerun gives the bytes of a run from scratch in another folder.

Between the edit and the rerun come dry runs, single targets, deleted state, folders that vanish
and signals. After each of those, every archive is either the old one or the right new one.
"""

import os
import random
import shutil
import signal
import subprocess
from contextlib import suppress

import pandas as pd
import pytest
from projects import airchive, assert_same_results, contents, edit_config
from workflow.station import (
    GASES,
    archives,
    copy_inputs,
    peak_table,
    raw_files,
    snakemake,
    start_run,
    wait_until_all_ended,
)

from airchive.simulate.ecd_station import Schedule, write_ecd

SEEDS = range(int(os.environ.get("AIRCHIVE_EDIT_SEEDS", 2)))
STEPS = 3


def new_value(folder, dice):
    table = pd.read_csv(folder / "standards.csv")
    table.loc[dice.randrange(len(table)), "value"] *= dice.uniform(0.95, 1.05)
    table.to_csv(folder / "standards.csv", index=False)


def swap_values(folder, dice):
    table = pd.read_csv(folder / "standards.csv")
    rows = table.index[table["compound"] == "CFC-11"]
    table.loc[rows, "value"] = table.loc[rows, "value"].to_numpy()[::-1]
    table.to_csv(folder / "standards.csv", index=False)


def new_flag(folder, dice):
    start = pd.Timestamp("2021-01-29") + pd.Timedelta(hours=dice.randrange(130))
    with (folder / "flags.csv").open("a") as flags:
        flags.write(f"{start},{start + pd.Timedelta(hours=7)},{dice.choice(['', 'CFC-11'])},test\n")


def new_setting(folder, dice):
    key, value = dice.choice(
        [
            ("responses", {"jump_sigmas": dice.uniform(0.5, 2)}),
            ("sampling_lead", dice.randrange(900)),
            ("sampling_period", dice.randrange(900)),
            ("peaks", {"detection_threshold": dice.randrange(1, 4)}),
            ("timezone", "Europe/Berlin"),
        ]
    )
    edit_config(folder, lambda c: dice.choice([*c["instruments"].values()]).update({key: value}))


def switch_a_method(folder, dice):
    def switch(config):
        gc, method = config["instruments"]["gc"], dice.choice(["otto", "indirect"])
        if gc.pop(method, None) is None:
            gc[method] = {}

    edit_config(folder, switch)


def rename_the_network(folder, dice):
    edit_config(folder, lambda config: config.update(network=f"net{dice.randrange(99)}"))


def switch_a_compound(folder, dice):
    path, row = folder / "compounds.csv", "CCl4,ppt,80,4\n"
    text = path.read_text()
    path.write_text(text.replace(row, "") if row in text else text + row)


def add_files(folder, dice):
    schedule = Schedule(dice.choice(["2021-02-04", "2021-03-10"]), 12, 2)
    write_ecd(folder.parent / "new", GASES, schedule, dice.randrange(99))
    shutil.copytree(folder.parent / "new/raw", folder / "raw", dirs_exist_ok=True)


def remove_a_file(folder, dice):
    dice.choice(raw_files(folder)).unlink()


def damage_a_file(folder, dice):
    path = dice.choice(raw_files(folder))
    path.write_bytes(path.read_bytes()[: dice.choice([10, 900])])


def older_file(folder, dice):
    write_ecd(folder.parent / "old", GASES, Schedule("2021-01-29", 72, 2), dice.randrange(99))
    path = dice.choice(raw_files(folder.parent / "old", "air"))
    os.utime(shutil.copyfile(path, folder / path.relative_to(folder.parent / "old")), (1e9, 1e9))


def older_peak_table(folder, dice):
    table = peak_table()
    table.loc[1 + 2 * dice.randrange(10), "area"] += dice.randrange(1, 99)
    table.to_csv(folder / "tab/peaks.csv", index=False)
    os.utime(folder / "tab/peaks.csv", (1e9, 1e9))


def rename_an_instrument(folder, dice):
    def rename(config):
        (name,) = set(config["instruments"]) - {"gc"}
        config["instruments"][f"tab{dice.randrange(99)}"] = config["instruments"].pop(name)

    edit_config(folder, rename)


EDITS = [
    new_value, swap_values, new_flag, new_setting, switch_a_method, rename_the_network,
    switch_a_compound, add_files, remove_a_file, damage_a_file, older_file, older_peak_table,
    rename_an_instrument,
]  # fmt: skip


def ask_only(folder, dice):
    before = contents(folder)
    option = dice.choice(["-n", "-nc1", "--dry-r", "--list-rules", "--dag", "--summary"])
    if dice.random() < 0.5:
        airchive("run", folder, option)
    else:
        snakemake(folder, option)
    assert contents(folder) == before


def run_one_target(folder, dice):
    target = dice.choice(["peaks.nc", "responses.nc", "series.csv", "archives.csv"])
    airchive("run", folder, f"results/gc/{target}")


def delete_state(folder, dice):
    name = dice.choice([".snakemake", ".airchive", ".airchive/done", ".airchive/frozen"])
    shutil.rmtree(folder / name, ignore_errors=True)


def lose_a_folder(folder, dice):
    month = folder / "raw" / raw_files(folder)[0].parent.name
    month.rename(folder.parent / "unmounted")
    month.mkdir()
    assert f"raw/{month.name}/" in airchive("run", folder, status=1)
    (folder.parent / "unmounted").replace(month)


def send_a_signal(folder, dice):
    number = dice.choice([signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
    send, delay = dice.choice([os.kill, os.killpg]), dice.uniform(0, 4)
    with start_run(folder) as process:
        with suppress(subprocess.TimeoutExpired):
            process.wait(delay)
        if process.returncode is None:
            send(process.pid, number)
        wait_until_all_ended(process)


ACTIONS = [ask_only, run_one_target, delete_state, lose_a_folder, send_a_signal]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_archives_are_old_or_right_and_a_rerun_equals_a_run_from_scratch(station, tmp_path, seed):
    dice = random.Random(seed)
    edits, actions = dice.sample(EDITS, len(EDITS)), dice.sample(2 * ACTIONS, 2 * len(ACTIONS))
    for step in range(STEPS):
        old = archives(station)
        for edit in edits[step::STEPS][: dice.choice([1, 2, 5])]:
            print(edit.__name__)
            edit(station, dice)
        scratch = copy_inputs(station, tmp_path / f"scratch{step}")
        airchive("run", scratch)
        new = archives(scratch)
        for action in actions[step::STEPS]:
            print(action.__name__)
            action(station, dice)
            now = archives(station)
            assert [name for name in now if now[name] not in (old.get(name), new.get(name))] == []
            assert old.keys() <= now.keys() or now == new
        airchive("run", station)
        assert_same_results(station, scratch)
