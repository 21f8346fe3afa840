"""The stage `transfer`: pass values from the anchors to all tanks that were compared with them."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from airchive.model import add_note, stored_table, table_variables
from airchive.settings.responses import ResponseSettings
from airchive.settings.transfer import TransferSettings
from airchive.standards import comparisons as found
from airchive.standards import tank_table
from airchive.standards.joint_fit import PROPORTIONAL, DetectorCurve, JointFit
from airchive.standards.links import years
from airchive.standards.network import CompoundNetwork, TankNetwork
from airchive.standards.transfer_notes import Finding, findings, in_words

_COMPARISON_COLUMNS = found.COLUMNS | {"fitted_ratio": float, "is_outlier": bool}


def transfer_values(
    responses: xr.Dataset,
    standards: pd.DataFrame,
    settings: TransferSettings,
    bracketing: ResponseSettings,
    external: pd.DataFrame | None = None,
    curve_of: Callable[[str], DetectorCurve] = lambda compound: PROPORTIONAL,
    correlation: float = 0.0,
) -> xr.Dataset:
    """Return a stage that holds the two `transfer_tables`.

    `external` has the comparisons that were made elsewhere. `curve_of` a compound is what is known
    of the detector's curve, and `correlation` the share of their variance that anchors have in
    common. A target tank that is no anchor gets a value, but moves no other: it stays a check.
    """
    comparisons = found.find_comparisons(responses, bracketing)
    if external is not None:
        comparisons = pd.concat([comparisons, external.assign(injections=0, volume_ratio=1.0)])
    network = TankNetwork(responses, standards, comparisons)
    tanks: list[pd.DataFrame] = []
    compared, said = [], list[Finding]()
    for compound in network.compounds():
        anchors = network.anchors(compound, settings.is_anchor, correlation)
        checks = network.targets - anchors.keys()
        how = (anchors, settings, curve_of(compound.name), correlation)
        main = [link for link in compound.links if not {link.tank, link.reference} & checks]
        fit = JointFit(main, *how)
        whole = JointFit(compound.links, *how) if len(main) < len(compound.links) else fit
        fits = dict.fromkeys(checks & whole.chains.keys(), whole) | dict.fromkeys(fit.chains, fit)
        tanks += _tank_rows(network, compound, fits)
        compared.append(_with_fitted_ratio(compound.comparisons, whole))
        said += findings(network, compound, fit, settings)
    stage = xr.Dataset(
        table_variables("tank", tanks, tank_table.COLUMNS)
        | table_variables("comparison", compared, _COMPARISON_COLUMNS)
    )
    for note in in_words(said):
        add_note(stage, *note)
    return stage


def transfer_tables(stage: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tables `tanks` and `tank_comparisons`."""
    return {
        "tanks": stored_table(stage, "tank"),
        "tank_comparisons": stored_table(stage, "comparison"),
    }


def _tank_rows(
    network: TankNetwork, compound: CompoundNetwork, fits: dict[str, JointFit]
) -> Iterator[pd.DataFrame]:
    """Yield each tank's rows. One that is not linked keeps its own, or has one with no value."""
    given = compound.given
    scale = given["scale"].iloc[0] if len(given) else ""
    for tank in sorted({*fits, *network.standards, *given["standard"]}):
        own, span = given[given["standard"] == tank], network.span(tank, compound.links)
        if tank in fits and span:
            rows = tank_table.tank_rows(fits[tank], tank, own, span)
        else:
            origin = tank_table.ANCHOR if tank in fits else tank_table.NOT_LINKED
            rows = (own if len(own) else pd.DataFrame({"value": [np.nan]})).assign(origin=origin)
        yield rows.assign(standard=tank, compound=compound.name, unit=compound.unit, scale=scale)


def _with_fitted_ratio(comparisons: pd.DataFrame, fit: JointFit) -> pd.DataFrame:
    """Add the ratio that the fit expects: of responses, or from elsewhere, of mole fractions."""
    fitted, year = np.full(len(comparisons), np.nan), years(comparisons["time"].to_numpy())
    groups = comparisons.groupby(["standard", "reference", comparisons["injections"] == 0])
    for (tank, reference, is_external), rows in groups.indices.items():
        if tank not in fit.chains or tank == reference:
            continue
        if is_external:
            fitted[rows] = fit.at(tank, year[rows]).value / fit.at(reference, year[rows]).value
        else:
            fitted[rows] = fit.response_ratio(tank, reference, year[rows])
    return comparisons.assign(fitted_ratio=fitted)
