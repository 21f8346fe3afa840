"""Archives of made-up values, to export."""

import netCDF4
import numpy as np
import pandas as pd

from airchive.archive.netcdf import Subject, write_values
from airchive.flags import Flag
from airchive.settings.site import Contact, Site

TAUNUS = Site(latitude=50.22, longitude=8.44, altitude=825)
CONTACT = Contact(name="Station team", email="team@example.org")


def samples(count=60, start="2020-12-01", step="25h", level=1500.0):
    values = level * (1 + 0.2 * np.sin(np.arange(count)))
    return pd.DataFrame(
        {
            "sample_time": pd.date_range(start, periods=count, freq=step),
            "mole_fraction": values,
            "uncertainty_random": 0.03 * values,
            "uncertainty_systematic": 0.04 * values,
            "detection_limit": 0.01 * values,
            "count": 1,
            "inlet": 12.0,
            "sampling_period": np.nan,
            "method": 1,
            "flag": 0,
            "overruled": 0,
            "background": values < level,
        }
    )


def never_detected(count=5):
    rows = samples(count).assign(flag=int(Flag.NOT_DETECTED), background=False)
    return rows.assign(
        mole_fraction=np.nan, uncertainty_random=np.nan, uncertainty_systematic=np.nan
    )


def archive(folder, rows, **subject):
    about = {
        "network": "test",
        "contact": CONTACT,
        "instrument": "gc",
        "sampling_period": 600,
        "site_code": "TOB",
        "site": TAUNUS,
        "compound": "ethane",
        "unit": "ppt",
        "scale": "NPL",
    }
    folder.mkdir(exist_ok=True)
    path = folder / "a.nc"
    with netCDF4.Dataset(path, "w") as opened:
        write_values(opened, rows, Subject(**about | subject))
    return path
