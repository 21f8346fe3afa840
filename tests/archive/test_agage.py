"""An archive beside a real one of AGAGE's."""

import netCDF4
from exports.archives import archive, samples


def test_variable_by_variable(real_data, tmp_path):
    (real,) = (real_data / "stations/agage").glob("*.nc")
    path = archive(tmp_path, samples(), compound="CFC-11", instrument_type="ALE")
    with netCDF4.Dataset(real) as theirs, netCDF4.Dataset(path) as ours:
        assert theirs.variables.keys() - ours.variables.keys() == {"mf_variability"}
        for name in ("mf", "mf_repeatability", "inlet_height", "sampling_period"):
            assert (ours[name].units, ours[name].dimensions) == (theirs[name].units, ("time",))
        assert ours["mf"].standard_name == theirs["mf"].standard_name
        assert ours["time"].units.startswith(theirs["time"].units)
        own, agage = ours["instrument_type"], theirs["instrument_type"]
        assert (own.dtype, own.comment, own[0]) == (agage.dtype, agage.comment, agage[0])
        for name in ("product_type", "frequency", "Conventions"):
            assert ours.getncattr(name) == theirs.getncattr(name)
