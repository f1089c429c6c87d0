"""An array's result by pulsar, and by pair of pulsars."""

import numpy as np

from .._types import Table
from ..likelihoods.array.correlations import hellings_downs
from .result import CLEAR, SUSPECT, Result


def pair_table(result: Result) -> Table | None:
    """Each pair's correlation in units of the common process's power, if the run measured them.

    Draws count by their inverse variance, and the error is that of a typical draw.
    """
    if (pairs := result.tables.get("pairs")) is None:
        return None
    return {name: pairs[name] for name in ("pulsar_1", "pulsar_2", "angle_deg")} | {
        "correlation": pairs["score"] / pairs["information"],
        "error": pairs["information"] ** -0.5,
        "hellings_downs": hellings_downs(np.cos(np.radians(pairs["angle_deg"]))),
        "snr": pairs["snr"],
    }


def pulsar_table(result: Result) -> Table:
    """Each pulsar's TOAs and outliers, and its part of the optimal statistic's S/N: half of its pairs'."""
    names = list(result.metadata["pulsars"])
    rows = [result.data["pulsar"] == name for name in names]
    table: Table = {
        "pulsar": np.array(names),
        "n_toas": np.array([own.sum() for own in rows]),
        "span_years": np.array([np.ptp(result.data["mjd"][own]) / 365.25 for own in rows]),
    }
    if result._finds_outliers:
        for column, threshold in (("n_outliers", CLEAR), ("n_suspects", SUSPECT)):
            table[column] = np.array([np.sum(result.outlier_probability[own] > threshold) for own in rows])
    if pairs := result.tables.get("pairs"):
        halves = [
            pairs["snr"][(pairs["pulsar_1"] == name) | (pairs["pulsar_2"] == name)] / 2 for name in names
        ]
        table["snr"] = np.array([own.sum() for own in halves])
    return table
