"""The conversions that come with airchive: revisions of a scale by the laboratory that keeps it.

Ratios between different laboratories' scales change with each comparison, so users give those.
"""

from airchive.standards.scales import Conversion

_SIO_98_OVER_93 = {
    "CFC-11": 1.0082,
    "CFC-12": 1.0053,
    "CFC-113": 1.0038,
    "CH3CCl3": 1.0184,
    "CCl4": 1.0090,
}
_SIO_05_OVER_98 = {
    "CFC-11": 0.9945,
    "CFC-12": 1.0,
    "CFC-113": 1.0042,
    "CH3CCl3": 0.9957,
    "CCl4": 1.0,
    "SF6": 0.9994,
}
_AS_LISTED = "as listed in openghg-calscales 0.1.3"

SHIPPED = (
    *(
        Conversion(gas, "SIO-93", "SIO-98", f"Prinn et al. (2000), {_AS_LISTED}", factor)
        for gas, factor in _SIO_98_OVER_93.items()
    ),
    *(
        Conversion(gas, "SIO-98", "SIO-05", f"Scripps (SIO), {_AS_LISTED}", factor)
        for gas, factor in _SIO_05_OVER_98.items()
    ),
    Conversion(
        "SF6",
        "WMO-X2006",
        "WMO-X2014",
        f"NOAA (2014), {_AS_LISTED}",
        factor=0.97748,
        offset=0.035831,
        quadratic=0.0026821,
        unit="ppt",
        uncertainty=0.01,
        lowest=2.0,
        highest=10.0,
    ),
)
