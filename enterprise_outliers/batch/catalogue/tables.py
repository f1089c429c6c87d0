"""The rows of a catalogue's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...analysis.kinds.lightcurve import CANDIDATE_ODDS
from ...likelihoods.photometry.periods import FEW_CYCLES
from ..objects import catalogue_folder_name
from .analysis import OUTLIER_COLUMNS, PARAMETER_COLUMNS
from .database import Database, Stored

#: The columns of summary.csv and candidates.csv. Scripts rely on these names.
COLUMNS = (
    *("name", "status", "cause", "approximate", "n_data", "period_days", "amplitude", "log10_bayes_factor"),
    *("odds_error", "odds_reliable", "concerns", "cycles", "aliases", "false_alarm_probability"),
    *("false_alarm_is_limit", "false_discovery_rate", "log10_bayes_factor_without_outliers"),
    *("log10_bayes_factor_dho", "dho_reliable", "log10_bayes_factor_harmonics", "bands_agree"),
    *("screened_period_days", "screened_log10_bayes_factor", "n_suspects", "n_outliers", "n_certain"),
    *("converged", "min_ess", "max_rhat", "sweeps", "sampling_seconds", "seed", "folder"),
    *("warnings", "notes"),
)
#: A candidate whose false discovery rate is above this has a concern.
DISCOVERY_RATE = 0.1


def false_discovery_rates(probabilities: list[float], tests: int) -> list[float]:
    """The q-values of Benjamini & Hochberg (1995). The tests that have no probability count as having 1."""
    order = np.argsort(probabilities)
    rates = np.take(probabilities, order) * tests / np.arange(1, order.size + 1)
    return np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1.0)[np.argsort(order)].tolist()


class Tables:
    def __init__(self, database: Database) -> None:
        self._database = database
        found = (
            (x.name, x.full.row.get("false_alarm_probability")) for x in database.analysed_in_full() if x.full
        )
        alarms = {name: probability for name, probability in found if probability is not None}
        rates = false_discovery_rates(list(alarms.values()), database.count_analysed())
        self._rates = dict(zip(alarms, rates, strict=True))

    def row(self, stored: Stored) -> dict[str, Any]:
        """The full analysis's figures if there are any, and else the screen's."""
        screened, full = ({} if found is None else found.row for found in (stored.screened, stored.full))
        is_full = bool(full) and "cause" not in full
        row = dict.fromkeys(COLUMNS) | {"cause": ""} | screened | full
        if is_full:
            row["cause"], status = "", "done" if row["converged"] else "unconverged"
        else:
            status = "failed" if row["cause"] else "screened"
        row |= {
            "name": stored.name,
            "status": status,
            "approximate": None if row["n_data"] is None else not is_full,
            "screened_period_days": screened.get("period_days"),
            "screened_log10_bayes_factor": screened.get("log10_bayes_factor"),
            "false_discovery_rate": self._rates.get(stored.name),
            "folder": catalogue_folder_name(stored.name) if stored.has_folder else None,
        }
        return row | {"concerns": "; ".join(concerns(row)) if is_candidate(row) else None}

    def summary(self) -> Iterator[dict[str, Any]]:
        return map(self.row, self._database.in_order())

    def candidates(self) -> Iterator[dict[str, Any]]:
        return map(self.row, self._database.ranked(CANDIDATE_ODDS))

    def details(self, table: str) -> Iterator[dict[str, Any]]:
        """The rows of "outliers" or "parameters"."""
        columns = OUTLIER_COLUMNS if table == "outliers" else PARAMETER_COLUMNS
        for stored in self._database.analysed_in_full():
            for cells in getattr(stored.full, table):
                yield {"name": stored.name, **dict(zip(columns, cells, strict=True))}


def is_candidate(row: dict[str, Any]) -> bool:
    return row["log10_bayes_factor"] is not None and row["log10_bayes_factor"] > CANDIDATE_ODDS


def concerns(row: dict[str, Any]) -> Iterator[str]:
    """What a referee would hold against a candidate."""

    def is_weak(column: str) -> bool:
        return row[column] is not None and not row[column] > CANDIDATE_ODDS

    if row["cycles"] < FEW_CYCLES:
        yield "few cycles"
    if row["aliases"]:
        yield f"alias of {row['aliases']}"
    if row["false_discovery_rate"] is None:
        yield "not checked"
    elif row["false_discovery_rate"] > DISCOVERY_RATE:
        yield "may be chance"
    if is_weak("log10_bayes_factor_dho"):
        yield "may be quasi-periodic noise"
    if (row["log10_bayes_factor_harmonics"] or 0) > row["log10_bayes_factor"] + CANDIDATE_ODDS:
        yield "not a sinusoid"
    if row["bands_agree"] is False:
        yield "bands disagree"
    if row["odds_reliable"] is False or row["converged"] is False:
        yield "rough odds"
