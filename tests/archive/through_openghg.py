"""Run in the environment of OpenGHG: store archives, fetch them, and save the values as JSON."""

import json
import sys
from pathlib import Path

import xarray as xr


def main(store, *archives):
    settings = Path.home() / ".openghg" / "openghg.conf"
    settings.parent.mkdir()
    settings.write_text(
        'user_id = "00000000-0000-4000-8000-000000000000"\nconfig_version = "2"\n'
        f'[object_store.user]\npath = "{store}"\npermissions = "rw"\n'
    )
    from openghg.retrieve import search_surface
    from openghg.standardise import standardise_surface

    found = {}
    for path in archives:
        with xr.open_dataset(path) as archive:
            keys = {"site": archive.site_code, "network": archive.network}
            keys["instrument"] = archive.attrs["instrument_type"]
        (stored,) = standardise_surface(filepath=path, source_format="AGAGE", store="user", **keys)
        data = search_surface(uuid=stored["uuid"]).retrieve_all().data
        values = data[stored["species"]]
        found[path] = {
            "time": data["time"].values.astype("M8[ms]").astype("int64").tolist(),
            "mf": values.values.tolist(),
            "units": float(values.attrs["units"]),
        }
    Path(store).with_name("found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
