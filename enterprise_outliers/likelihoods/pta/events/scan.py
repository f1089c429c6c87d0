"""Finding events one at a time, each with the earlier ones in the model."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .bank import Bank
from .covariance import Precision
from .daily_scores import DailyScores
from .joint_fit import JointFit
from .robust_fit import RobustFit, Weighting
from .shapes import Glitch, Shape

#: The fraction of simulated pulsars that pass the threshold. It is well below the one in twenty that is
#: promised, to leave room for the errors of the threshold and of the fitted noise.
FALSE_ALARM_PROBABILITY = 0.02
MOST_EVENTS = 8
_SIMULATIONS, _BATCHES = 200, 4
#: The largest (S/N)^2 of a bank has a tail that falls as exp(-x / 2) times a low power of x. The scale allows
#: for that power.
_TAIL, _TAIL_SCALE = 0.1, 2.2
#: An event this many times the threshold may have inflated the fitted noise, and so hide others.
_STRONG = 1.5
_MOST_ROUNDS = 5
_MOST_REFUSALS = 2
_LARGEST_OVERLAP, _MOST_REFITTED = 0.25, 4


@dataclass(frozen=True)
class Detection:
    shape: Shape
    #: The S/N with the weights of a fit that lacks the event, over any excess scatter of the days.
    #: This is what must pass the threshold.
    robust_snr: float
    #: The S/N once the TOAs that the event explains have their weight back.
    snr: float


def simulated_threshold(fit: RobustFit, bank: Bank, rng: Generator) -> float:
    """The S/N that some template passes with `FALSE_ALARM_PROBABILITY`, in draws of the fitted noise."""
    data, noise = fit.data, fit.noise
    precision = Precision(noise, np.ones(data.size))
    draws = (noise.draw(rng, _SIMULATIONS // _BATCHES) for _ in range(_BATCHES))
    scores = np.hstack([data.day_columns.T @ precision.times(batch) for batch in draws])
    loudest = bank.loudest(DailyScores(data, precision, noise.residuals), scores)
    # The loudest tenth of the draws fixes the threshold far better than the few that lie beyond it.
    base = np.quantile(loudest**2, 1 - _TAIL)
    return float(np.sqrt(base + _TAIL_SCALE * np.log(_TAIL / FALSE_ALARM_PROBABILITY)))


def detect(fit: RobustFit, bank: Bank, threshold: float, rng: Generator) -> tuple[list[Detection], Weighting]:
    """The events above the threshold, and the weights with all of them in the model."""
    found: list[Detection] = []
    # What is refused because the days scatter too much stays in the model, so that the scan can go on.
    weighting, refused, fitted_noise = fit.without_events, 0, fit.noise
    while len(found) < MOST_EVENTS and refused < _MOST_REFUSALS:
        if not (new := _loudest(fit, bank, threshold, found, weighting, rng)):
            break
        found.append(new[0])
        weighting, refused = new[1], refused + (new[0].robust_snr < threshold)
        if new[0].snr > _STRONG * threshold and len(found) <= _MOST_REFITTED:
            weighting = fit.lower_noise([event.shape for event in found], weighting, rng)

    # The earlier ones were fitted without the later, which may have changed their shape or explained them.
    # Among many, which stand for a missing process, that matters too little to be worth the time.
    for earlier in found[:-1] if len(found) <= _MOST_REFITTED else []:
        others = [other for other in found if other is not earlier]
        shapes = [other.shape for other in others]
        joint = JointFit(fit, weighting.precision, [earlier.shape, *shapes])
        if joint.overlap(earlier.shape, shapes) > _LARGEST_OVERLAP:
            found, weighting = others, fit.weighting(shapes, weighting)
            if new := _loudest(fit, bank, threshold, others, weighting, rng):
                found, weighting = [*others, new[0]], new[1]
    if fit.noise is not fitted_noise:  # the lower noise fixes the shapes better
        for number, event in enumerate(found):
            if event.snr > _STRONG * threshold:
                shapes = [other.shape for other in found if other is not event]
                snr, shape = fit.refined(event.shape, fit.with_events(weighting.precision, shapes))
                found[number] = replace(event, shape=shape, snr=snr)
    return found, weighting


def _loudest(
    fit: RobustFit, bank: Bank, threshold: float, found: list[Detection], weighting: Weighting, rng: Generator
) -> tuple[Detection, Weighting] | None:
    """The best event beside those `found`, and the weights with it. Its shape and the weights take turns."""
    best = bank.best_of_each_kind(weighting.daily)
    if not best or best[0][0] < threshold:
        return None
    others = [other.shape for other in found]
    glitches = [shape for snr, shape in best if isinstance(shape, Glitch) and snr > 0.6 * best[0][0]]
    precision, detection = (
        fit.with_events(weighting.precision, others),
        Detection(best[0][1], best[0][0], 0.0),
    )
    for _ in range(_MOST_ROUNDS):
        fits = [fit.refined(shape, precision) for snr, shape in best if snr > 0.9 * best[0][0]]
        before, shape = max(fits, key=lambda pair: pair[0] ** 2 - 2 * pair[1].parameter_count)
        weighting = fit.weighting([*others, shape], weighting)
        precision = fit.with_events(weighting.precision, others)
        detection = replace(detection, shape=shape, snr=fit.matched_filter(shape, precision)[0])
        if detection.snr < 1.05 * before:
            break
        best = bank.best_of_each_kind(DailyScores(fit.data, precision, fit.noise.residuals))
    if glitches and not isinstance(detection.shape, Glitch):
        # Red noise fits all of a glitch but its corner, which a bump fits too. Lower noise tells them apart.
        snr, shape = _with_lower_noise(fit, fit.refined(glitches[0], precision)[1], others, weighting, rng)
        if snr > detection.snr and snr > _with_lower_noise(fit, detection.shape, others, weighting, rng)[0]:
            detection = replace(detection, shape=shape, snr=snr)
            weighting = fit.weighting([*others, shape], weighting)
    excess = weighting.daily.excess_scatter(detection.shape.day_columns(fit.data))
    return replace(detection, robust_snr=detection.robust_snr / excess), weighting


def _with_lower_noise(
    fit: RobustFit, shape: Shape, others: list[Shape], start: Weighting, rng: Generator
) -> tuple[float, Shape]:
    """The S/N and the shape of an event without the noise that it would explain. `fit` is not changed."""
    trial, shapes = copy.copy(fit), [*others, shape]
    weighting = trial.lower_noise(shapes, trial.weighting(shapes, start), rng)
    return trial.refined(shape, trial.with_events(weighting.precision, others))
