"""The scan of a finished pulsar run for events."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._options import option
from .._text import count_of
from ..errors import InputError
from ..io.pulsars.flagging.options import FlagOptions
from ..likelihoods.pta.events.candidates import Candidate, EventScan, scan_among

if TYPE_CHECKING:
    from ..likelihoods.pta import PulsarLikelihood
    from ..sampling.result import Result

log = logging.getLogger(__name__)

_FEWEST_DAYS = 10
#: The number of the run's draws over which the noise is averaged.
_DRAWS = 60


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    events: bool = option(True, "the scan for dips, bumps, solar conjunctions, steps and glitches")


def find_events(pta: Any, result: Result) -> EventScan:
    """Scan a pulsar for dips, bumps, solar conjunctions, steps in one backend and glitches.

    Give the scan to `write_outputs` and `write_report`, as `findings={"events": scan}`.

    Args:
        pta: the enterprise PTA that was sampled, or its `PTALikelihood`.
        result: the run. Its seed also fixes the simulations that set the threshold.
    """
    from threadpoolctl import threadpool_limits

    from ..likelihoods.pta import one_pulsar

    likelihood = one_pulsar(pta)
    residuals = likelihood.tables["data"]["residual_us"], result.data.get("residual_us", ())
    if not (np.array_equal(*residuals) and set(likelihood.parameter_names) <= set(result.samples)):
        raise InputError("The result is not a run of this PTA. Give the PTA that was sampled.")
    try:
        with threadpool_limits(1):
            return _scan(likelihood, result)
    except np.linalg.LinAlgError as error:  # the run's other outputs must not be lost
        note = f"The scan for events failed, as the fitted covariance cannot be inverted ({error})."
        log.warning("%s", note)
        return EventScan([], math.nan, [note])


def event_count(findings: Mapping[str, Any]) -> int | None:
    """The number of candidates, or None if there was no scan."""
    scan = scan_among(findings)
    return None if scan is None or math.isnan(scan.threshold) else len(scan.candidates)


def _scan(likelihood: PulsarLikelihood, result: Result) -> EventScan:
    from ..likelihoods.pta.events import scan
    from ..likelihoods.pta.events.bank import Bank
    from ..likelihoods.pta.events.covariance import FittedNoise
    from ..likelihoods.pta.events.description import describe
    from ..likelihoods.pta.events.observations import Observations
    from ..likelihoods.pta.events.robust_fit import RobustFit

    model = likelihood._model
    data = Observations(model, likelihood.tables["data"])
    if data.mjds.size < _FEWEST_DAYS:
        days = count_of(data.mjds.size, "observing day")
        return EventScan(
            [], math.nan, [f"There was no scan for events: it needs {_FEWEST_DAYS}, not {days}."]
        )
    chosen = np.unique(np.linspace(0, result.chains * result.sweeps - 1, _DRAWS).astype(int))
    samples = np.reshape(
        [result.samples[name].ravel()[chosen] for name in model.parameters.names], (-1, chosen.size)
    )
    draws = np.array([model.parameters.vector(row) for row in samples.T])
    noise = FittedNoise.of(model, data, draws, result.data["white_variance"])
    fit, bank = RobustFit(data, noise, result.data["white_residual"]), Bank(data)
    rng = np.random.default_rng(result.seed)
    threshold = scan.simulated_threshold(fit, bank, rng)
    detections, weighting = scan.detect(fit, bank, threshold, rng)

    terms = [name.removeprefix(f"{model.pulsar.name}_") for name in likelihood.pta.signals]
    candidates = describe(
        fit,
        detections,
        weighting,
        threshold=threshold,
        is_suspect=result.outlier_probability > FlagOptions.threshold,
        taken_keys=terms,
    )
    notes = _advice(candidates, terms)
    if len(detections) == scan.MOST_EVENTS:
        notes.append(f"The scan stopped after fitting {scan.MOST_EVENTS} events, so there may be more.")
    if data.solar_wind is None:
        notes.append(
            "Solar conjunctions were not scanned: the data lack the positions of the Sun and the Earth."
        )
    if not data.is_multifrequency:
        notes.append(
            "The TOAs are at one radio frequency, so the scan cannot tell an event's chromatic index."
        )
    return EventScan(candidates, round(threshold, 2), notes)


def _advice(candidates: list[Candidate], terms: list[str]) -> list[str]:
    notes = []
    passing = [candidate for candidate in candidates if candidate.kind in ("dip", "bump", "glitch")]
    if len(passing) >= 4:
        chromatic = np.median([np.nan_to_num(candidate.idx) for candidate in passing]) > 3
        remedy = "--chromatic-noise" if chromatic and "chrom_gp" not in terms else "more --frequencies"
        notes.append(f"So many candidates may be one process that the model lacks. Try {remedy} first.")
    if "solar_wind" in terms and any(candidate.kind == "solar_wind" for candidate in candidates):
        notes.append(
            "The model's solar wind cannot reach this density. Put the new line in place of its own."
        )
    return notes
