"""The screen and the full analysis of a catalogue's objects, inside a worker process."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import FloatArray
from ...analysis.kinds.lightcurve import CANDIDATE_ODDS, LightCurveKind
from ...analysis.pipeline import analyse
from ...analysis.sampler_settings import SamplerSettings
from ...errors import SamplingWarning
from ...io.lightcurves import LightCurveData
from ...likelihoods.photometry.periods import describe_period
from ...likelihoods.photometry.screen.screen import screen
from ...report.views.folding import Folded, fold
from ...sampling.result import SUSPECT
from ..inputs.settings import analysis_settings
from ..object_analysis import cause_of
from ..objects import catalogue_folder_name
from ..summary.counts import THRESHOLD, object_summary
from .source import Entry

OUTLIER_COLUMNS = ("mjd", "survey", "value", "error", "p_outlier")
PARAMETER_COLUMNS = ("parameter", "median", "q05", "q95", "ess", "rhat")

_MOST_PLOTTED = 200
_CURVE_PHASES = np.linspace(0, 1, 41)


@dataclass
class ObjectResults:
    """Its fields are the keys of what the database stores.

    Attributes:
        row: its part of summary.csv.
        outliers, parameters: its rows of those tables, without the name.
        folded: for the page, if it may be a candidate.
    """

    row: dict[str, Any]
    outliers: list[list[Any]] = field(default_factory=list)
    parameters: list[list[Any]] = field(default_factory=list)
    folded: dict[str, Any] | None = None


def screen_objects(entries: Sequence[Entry]) -> list[ObjectResults]:
    return [_attempt(_screened, entry) for entry in entries]


def analyse_objects(entries: Sequence[Entry], out: str | None) -> list[ObjectResults]:
    """With `out`, each also gets a folder in it."""
    return [_attempt(_analysed, entry, out) for entry in entries]


def _attempt(analysis: Callable[..., ObjectResults], entry: Entry, *arguments: Any) -> ObjectResults:
    logging.getLogger("enterprise_outliers").setLevel(logging.ERROR)  # the object's row says it all
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SamplingWarning)
            return analysis(entry, *arguments)
    except Exception as error:
        return ObjectResults({"cause": cause_of(error).removeprefix(f"{entry.name}: ")})


class _CatalogueKind(LightCurveKind):
    """Unless told otherwise, it checks the candidates and no others: the checks double an object's cost."""

    def wants_checks(self, odds: Mapping[str, Any]) -> bool:
        is_candidate = odds.get("log10_bayes_factor", 0) > CANDIDATE_ODDS
        return bool(is_candidate if self["checks"] is None else self["checks"])


def _settings(entry: Entry) -> tuple[LightCurveKind, SamplerSettings]:
    kind, sampler = analysis_settings(_CatalogueKind, entry.settings, name=entry.name)
    assert isinstance(kind, LightCurveKind)
    return kind.for_run(sampler, None), sampler.replace(workers=1)


def _screened(entry: Entry) -> ObjectResults:
    kind, sampler = _settings(entry)
    data = kind.load(entry.sources())
    likelihood = kind.likelihood(data)
    found = screen(likelihood, with_outliers=sampler["model"] != "none")
    period = describe_period(likelihood.mjd, found.period_days)
    row = _reading(data) | {
        "period_days": found.period_days,
        "amplitude": found.amplitude,
        "log10_bayes_factor": found.log10_bayes_factor,
        "cycles": period["cycles"],
        "aliases": ", ".join(period["aliases"]),
        "n_outliers": found.outliers.size,
    }
    if found.log10_bayes_factor <= 0:
        return ObjectResults(row)
    phases = ((likelihood.mjd - likelihood.reference_mjd) / found.period_days + found.phase / (2 * np.pi)) % 1
    offsets = found.offsets[np.unique(likelihood.survey, return_inverse=True)[1]]
    is_outlier = np.isin(np.arange(phases.size), found.outliers)
    folded = Folded(found.period_days, found.amplitude, phases, 1.0)
    return ObjectResults(row, folded=_plotted(data, folded, offsets, is_outlier))


def _analysed(entry: Entry, out: str | None) -> ObjectResults:
    kind, sampler = _settings(entry)
    if out is None:
        likelihood = kind.likelihood(kind.load(entry.sources()))
        result = sampler.sample(likelihood, progress=False)
        findings = kind.findings(likelihood, result, sampler, {}, progress=False)
    else:
        folder = Path(out, catalogue_folder_name(entry.name))
        result, findings = analyse(entry.sources(), folder, kind, sampler, overwrite=True, progress=False)

    data = LightCurveData(result.data, result.metadata)
    odds, reading = findings.get("sinusoid", {}), _reading(data)
    row = object_summary(result, LightCurveKind) | kind.batch_values(result, findings) | reading
    row |= {
        "warnings": " ".join(dict.fromkeys([*data.metadata["warnings"], *result.warnings])),
        "odds_error": odds.get("error"),
        "log10_bayes_factor_without_outliers": odds.get("log10_bayes_factor_without_outliers"),
        "false_alarm_is_limit": findings.get("checks", {}).get("false_alarms", {}).get("is_limit"),
        "dho_reliable": findings.get("checks", {}).get("dho", {}).get("reliable"),
        "seed": sampler["seed"],
        "stops_at_convergence": sampler["sweeps"] is None,
    }
    found = ObjectResults({name: row[name] for name in row.keys() - {"object", "backends", "days"}})
    found.parameters = [
        [name, *map(own.get, PARAMETER_COLUMNS[1:])] for name, own in result.summary().items()
    ]
    probability = result.outlier_probability if "n_suspects" in row else np.zeros(row["n_data"])
    columns = [(result.data | {"p_outlier": probability})[name] for name in OUTLIER_COLUMNS]
    found.outliers = [[x[point].item() for x in columns] for point in np.flatnonzero(probability > SUSPECT)]
    if kind["sinusoid"]:
        folded = fold(result)
        found.row |= {"period_days": folded.period, "amplitude": folded.amplitude}
        if (odds.get("log10_bayes_factor") or 0) > 0:
            found.folded = _plotted(data, folded, result.data["offset"], probability > THRESHOLD)
    return found


def _reading(data: LightCurveData) -> dict[str, Any]:
    about, prefix = data.metadata, f"{data.metadata['name']}: "
    notes = [note.removeprefix(prefix) for note in about["notes"] if note not in about["warnings"]]
    return {
        "n_data": data.table["mjd"].size,
        "notes": "; ".join(notes),
        "warnings": " ".join(about["warnings"]),
    }


def _plotted(
    data: LightCurveData, folded: Folded, offsets: FloatArray, is_outlier: np.ndarray
) -> dict[str, Any]:
    """At most `_MOST_PLOTTED` points, spread evenly through the input, to four digits."""
    table = data.table
    rows = np.unique(np.linspace(0, is_outlier.size - 1, _MOST_PLOTTED).round().astype(int))
    columns = {
        "phases": folded.phases[rows],
        "times": ((table["mjd"] - table["mjd"].min()) / np.ptp(table["mjd"]))[rows],
        "values": (table["value"] - offsets)[rows],
        "errors": table["error"][rows],
        "curve": folded.signal(_CURVE_PHASES),
    }
    rounded = {name: [float(f"{x:.4g}") for x in values.tolist()] for name, values in columns.items()}
    return rounded | {"outliers": np.flatnonzero(is_outlier[rows]).tolist(), "unit": data.metadata["unit"]}
