"""report.html: everything that a run found, on one page that needs no network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._files import atomic_write
from ..errors import InputError
from ..likelihoods.pta.events.candidates import FINDING, scan_among
from ..sampling.convergence import ESS_NEEDED, RHAT_LIMIT
from ..sampling.result import Result
from . import overview
from .changes import SMALLEST_CHANGE, PosteriorChange, posterior_changes
from .event_plots import event_plot
from .facts import facts_of
from .marginals import POSTERIOR_COLOURS, rounded, short_names
from .page import TEMPLATES, render_page
from .payload import Payload
from .processes import process_rows
from .residual_histogram import residual_histograms
from .sinusoid import check_sentences, period_sentences
from .views import view_of
from .views.elements import CLEAR, COLOURS, OUTLIER_COLOUR, PointSet, TableColumn

_SCRIPTS = ("arrays.js", "frame.js", "canvas.js", "scatter.js", "suspects.js", "explorer.js", "parameters.js")


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    *,
    baseline: Result | None = None,
    findings: Mapping[str, Any] | None = None,
) -> None:
    """Write one self-contained HTML page.

    Args:
        baseline: a run on the same data with no outlier model, whose posteriors are drawn over these.
            The posteriors that differ between the two runs are shown first. For an array it is any
            other run of the same data, whose common process is drawn beside this one's.
        findings: further results by name. "sinusoid" holds the Bayes factors of a light curve, "events" a
            scan from `find_events`, and "processes" the odds of a pulsar's noise processes. For an array,
            "hellings_downs" is what `hellings_downs_evidence` gives, by default for this run alone.
    """
    if baseline is not None and baseline.mean_scale.size != result.mean_scale.size:
        raise InputError(
            f"The baseline has {baseline.mean_scale.size} data and the result has {result.mean_scale.size}. "
            'Give a run on the same data with model="none", or no baseline.'
        )
    if baseline is result:
        baseline = None
    if result.metadata.get("kind") == "array":
        from .array.document import array_page  # matplotlib is slow to import

        page = array_page(result, baseline, findings or {})
    else:
        page = _page(result, baseline, dict(findings or {}))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    atomic_write(Path(path), page)


def _page(result: Result, baseline: Result | None, findings: dict[str, Any]) -> str:
    models_outliers = result._finds_outliers or not result._has_probability or result.epochs is not None
    odds = overview.sinusoid_odds_rows(findings.pop("sinusoid", None) or {}, models_outliers=models_outliers)
    period, checks = findings.pop("period", None), findings.pop("checks", None)
    view = view_of(result)
    point_sets = {"data": view.points()}
    if processes := process_rows(findings):
        del findings["processes"]
    if scan := scan_among(findings):
        del findings[FINDING]
        if scan.candidates:
            point_sets["data"].columns.insert(2, TableColumn("Inside", scan.marks(result.mean_scale.size)))
    if (epochs := view.epochs()) is not None and epochs.labels.size:
        point_sets["epochs"] = epochs
    changes = {} if baseline is None else posterior_changes(result, baseline)
    parameters = _parameter_rows(result, baseline, changes)
    name = result.metadata.get("name")
    return render_page(
        TEMPLATES / "report.html",
        title=f"Outliers in {name}" if name else "Outliers",
        styles=["report.css"],
        scripts=[*_SCRIPTS, "report.js"],
        result=result,
        baseline=baseline,
        baseline_diagnostics=baseline and _diagnostics(baseline),
        point_sets=point_sets,
        headlines={key: overview.headline(points) for key, points in point_sets.items()},
        groups=overview.counts_by_group(point_sets["data"]),
        fractions=overview.fractions_by_group(result, point_sets["data"]),
        histograms=residual_histograms(result, baseline),
        odds=odds,
        period=period and period_sentences(period),
        checks=checks and check_sentences(checks),
        processes=processes,
        scan=scan,
        events_headline=scan and overview.events_headline(scan),
        event_plots=[event_plot(candidate) for candidate in scan.candidates] if scan else [],
        parameters=list(parameters.values()),
        changed=[parameters[name] for name, change in changes.items() if change.is_notable],
        has_fraction=result._finds_outliers,
        limits={"probability": CLEAR, "ess": ESS_NEEDED, "rhat": RHAT_LIMIT, "change": SMALLEST_CHANGE},
        drawing=_drawing(result, baseline, point_sets),
        **facts_of(result, view.hidden_metadata, view.libraries, findings),
    )


def _drawing(result: Result, baseline: Result | None, point_sets: dict[str, PointSet]) -> dict[str, Any]:
    payload, others = Payload(), {} if baseline is None else baseline.samples
    return {
        "colours": {"groups": COLOURS, "outlier": OUTLIER_COLOUR, "posteriors": POSTERIOR_COLOURS},
        "pointSets": {key: payload.points(points) for key, points in point_sets.items()},
        "parameters": [payload.parameter(draws, others.get(name)) for name, draws in result.samples.items()],
        "arrays": payload.arrays,
    }


def _parameter_rows(
    result: Result, baseline: Result | None, changes: dict[str, PosteriorChange]
) -> dict[str, dict[str, Any]]:
    """What the page says of each parameter. `number` is its place among the plots' data."""
    labels = short_names(result.samples, [result.metadata.get("name")])
    others = {} if baseline is None else dict(baseline.summary())
    return {
        name: {
            **row,
            "number": number,
            "label": labels[name],
            "text": rounded(row),
            "baseline": {**others[name], "text": rounded(others[name])} if name in others else None,
            "distance": changes[name].distance if name in changes else None,
            "changed": name in changes and changes[name].is_notable,
            "ess_ok": row["ess"] >= ESS_NEEDED,
            "rhat_ok": row["rhat"] < RHAT_LIMIT,
        }
        for number, (name, row) in enumerate(result.summary().items())
    }


def _diagnostics(baseline: Result) -> dict[str, Any]:
    """A baseline is only compared by eye, for which it may be shorter than convergence asks."""
    rows = baseline.summary().values()
    ess, rhat = np.min([row["ess"] for row in rows]), np.max([row["rhat"] for row in rows])
    return {"ess": ess, "rhat": rhat, "usable": ess >= 100 and rhat < 1.05}
