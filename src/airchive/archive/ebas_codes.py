"""EBAS's codes for stations, laboratories and compounds, from the lists that ebas-io ships."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from airchive.archive.names import other_names
from airchive.errors import InputError, suggest
from airchive.settings.exports import EbasSettings, ExportSettings, Person
from airchive.settings.site import Contact, Site
from airchive.standards.scales import scale_key

_NEAR = 0.1  # degrees between a site and the station that has its code
# One carbon atom or none, or two with one other element. C3H6O may be any of several gases.
_NO_ISOMERS = re.compile(r"(C(?![a-z0-9]))?((?!C(?![a-z]))[A-Z][a-z]?\d*)+|C2[A-Z][a-z]?\d")
_KEY = "exports.ebas"


@cache
def master_list(name: str) -> dict[Any, Any]:
    """Return one of EBAS's lists, by its codes."""
    try:
        import ebas.io.file.nasa_ames  # noqa: F401  (it needs more packages than the lists do)
        from ebas.domain.masterdata import ca, cy, ft, ip, org, pm, pr, st
    except ImportError:
        raise InputError(
            "the EBAS export needs ebas-io. In airchive's clone, run `pip install '.[ebas]'`."
        ) from None
    lists = {
        "station": st.EbasMasterST,
        "laboratory": org.EbasMasterOR,
        "project": pr.EbasMasterPR,
        "instrument type": ft.EbasMasterFT,
        "parameter": pm.EbasMasterPM,
        "instrument parameter": ip.EbasMasterIP,
        "synonym": cy.EbasMasterCY,
        "scale": ca.EbasMasterCA,
    }
    return dict(lists[name]().META)


def _entry(kind: str, code: str, key: str) -> Any:
    known = master_list(kind)
    if code not in known:
        raise InputError(
            f"EBAS has no {kind} '{code}'. Correct `{_KEY}.{key}`.{suggest(code, known)}"
        )
    return known[code]


def station_of(code: str, latitude: float, longitude: float, settings: EbasSettings) -> Any:
    """Return a site's station: the one named, or the one at its place that has its GAW ID."""
    if code in settings.stations:
        return _entry("station", settings.stations[code], "stations")
    found = [
        entry
        for entry in master_list("station").values()
        if entry["ST_GAW_ID"] == code.upper()
        and None not in (entry["ST_LATITUDE"], entry["ST_LONGITUDE"])
        and abs(entry["ST_LATITUDE"] - latitude) < _NEAR
        and abs((entry["ST_LONGITUDE"] - longitude + 180) % 360 - 180) < _NEAR
    ]
    if len(found) != 1:
        raise InputError(
            f"EBAS needs the station code of the site '{code}'. Add it under `{_KEY}.stations`, "
            f"like `{code}: DE0010R`."
        )
    return found[0]


def laboratory_of(station: Any, settings: EbasSettings) -> Any:
    """Return the laboratory that is named, or else the station's."""
    code = settings.laboratory or station["OR_CODE"]
    if not code:
        raise InputError(f"EBAS needs your laboratory's code. Add `{_KEY}.laboratory`.")
    return _entry("laboratory", code, "laboratory")


def originators(name: str, email: str, settings: EbasSettings) -> list[Person]:
    """Return those that are named, or else the contact, from "First Last" or "Last, First"."""
    if settings.originators:
        return settings.originators
    first, _, last = name.strip().rpartition(" ")
    if "," in name:
        last, _, first = name.partition(",")
    try:
        return [Person(last_name=last.strip(), first_name=first.strip(), email=email.strip())]
    except ValueError:
        raise InputError(
            "EBAS needs a person with first name, last name and email. Complete `contact`, or add "
            f"`{_KEY}.originators`."
        ) from None


def _letters(name: str) -> str:
    """Drop the punctuation in which spellings differ, but not that between two digits."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\d)[-,_ ](?=\d)", "x", name.casefold()))


@cache
def _spellings() -> dict[str, str]:
    """Return the gases by name, and by each synonym or formula that can mean only one."""
    gases = {key[2] for key in master_list("parameter") if key[:2] == ("IMG", "air")}
    names, formulas = defaultdict(set), defaultdict(set)
    for gas in gases:
        for entry in master_list("synonym").get(gas, []):
            text, schema = entry["CY_SYNONYM"], entry["CN_SCHEMA"]
            if entry["CY_STRICT"] or schema is None:
                names[_letters(text)].add(gas)
            elif schema == "Molecular Formula" and _NO_ISOMERS.fullmatch(text):
                formulas[_letters(text)].add(gas)
    synonyms = {word: min(found) for word, found in (formulas | names).items() if len(found) == 1}
    return synonyms | {_letters(gas): gas for gas in sorted(gases, reverse=True)}


def component(compound: str, settings: EbasSettings, instrument: str = "") -> str | None:
    """Return EBAS's name for a compound in air, if it has one."""
    names = settings.components
    name = names.get(f"{instrument}/{compound}", names.get(compound, compound))
    if ("IMG", "air", name) in master_list("parameter"):
        return name
    greek = str.maketrans({"α": "alpha", "β": "beta", "γ": "gamma"})
    spellings = (_letters(own) for own in (name.translate(greek), *other_names(name)))
    return next(filter(None, map(_spellings().get, spellings)), None)


def calibration_scale(gas: str, scale: str) -> str | None:
    """Return EBAS's name for a gas's scale, if it has that scale: SIO2005 for SIO-05."""
    known = sorted(name for own, name in master_list("scale") if own == gas)
    alike = (name for name in known if scale_key(name) == scale_key(scale))
    return scale if scale in known else next(alike, None)


def check_exports(
    settings: ExportSettings,
    contact: Contact,
    sites: Mapping[str, Site],
    used: Mapping[str, set[str]],
) -> list[str]:
    """Return what keeps the exports from being written. `used` has each instrument's site codes."""
    if "ebas" not in settings.formats:
        return []
    ebas, faults = settings.ebas, []

    def attempt(step: Any, *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except InputError as error:
            faults.extend(error.faults)

    if attempt(master_list, "station") is None:
        return faults
    attempt(originators, contact.name, contact.email, ebas)
    wanted = {code.casefold() for codes in used.values() for code in codes}
    for code, site in sites.items():
        if code.casefold() in wanted:
            found = attempt(station_of, code, site.latitude, site.longitude, ebas)
            if found or ebas.laboratory:
                attempt(laboratory_of, found, ebas)
    for code in ebas.projects:
        attempt(_entry, "project", code, "projects")
    for code in ebas.instrument_types.values():
        attempt(_entry, "instrument type", code, "instrument_types")
    return list(dict.fromkeys([*faults, *_unknown_names(ebas, sites, used)]))


def _unknown_names(
    settings: EbasSettings, sites: Mapping[str, Site], used: Mapping[str, set[str]]
) -> Iterator[str]:
    instruments = [*used, *(f"{name}/{code}" for name in used for code in sites)]
    for key, known in (("stations", list(sites)), ("instrument_types", instruments)):
        for name in getattr(settings, key):
            if name not in known:
                near = suggest(name, known)
                yield f"`{_KEY}.{key}` names '{name}', which the config lacks.{near}"
    for compound, name in settings.components.items():
        if component(compound, settings) is None:
            near = suggest(name, sorted(set(_spellings().values())))
            yield f"EBAS has no gas '{name}'. Correct `{_KEY}.components`.{near}"
