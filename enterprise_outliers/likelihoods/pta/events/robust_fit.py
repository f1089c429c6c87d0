"""A fit in which no TOA and no observing day can count for more than a few sigma."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from .covariance import Columns, FittedNoise, Precision
from .daily_scores import LEAST_FRACTION, DailyScores
from .noise_levels import lowered
from .observations import USUAL_INDICES, Observations
from .shapes import Shape

#: A TOA that is further than this many sigma from the fit has its error raised until it is not.
TOA_LIMIT = 3.0
#: The range of the same limit for a whole day, and the significance at which a day counts as bad.
_DAY_LIMITS, _BAD_DAY = (2.5, 3.3), 4.0
_MOST_REWEIGHTINGS = 6
_MOST_LOWERINGS = 3
_MOST_STEPS = 12


@dataclass(frozen=True)
class Weighting:
    """How far the data are weighed down, given the events found so far."""

    #: The factor on each datum's white variance.
    scales: FloatArray
    #: The precision with those scales, and with the bad days weighed down too. Neither holds any event.
    toa_precision: Precision
    precision: Precision
    #: The scores with those events in the model.
    daily: DailyScores


class RobustFit:
    """One pulsar's data and fitted noise.

    Args:
        white_residuals: the run's own, from which the weights start.
    """

    def __init__(self, data: Observations, noise: FittedNoise, white_residuals: FloatArray) -> None:
        self.data, self.noise = data, noise
        self._derivatives: dict[Shape, FloatArray] = {}
        scales = self._scales(white_residuals)
        scales, precision, daily = self._weigh_toas([], scales, Precision(noise, scales))
        self.day_limit = self._day_limit(scales, daily)
        self.without_events = self._weigh_days(scales, precision, daily)

    def weighting(self, shapes: Sequence[Shape], start: Weighting) -> Weighting:
        """The weights with these events in the model. The TOAs that they explain get their weight back."""
        return self._weigh_days(*self._weigh_toas(shapes, start.scales, start.toa_precision))

    def lower_noise(self, shapes: Sequence[Shape], weighting: Weighting, rng: Generator) -> Weighting:
        """Lower `noise` where these events had inflated it, and return the weights that go with that."""
        for _ in range(_MOST_LOWERINGS):
            precision = self.with_events(weighting.precision, shapes)
            if (noise := lowered(self.data, self.noise, precision, rng)) is None:
                break
            self.noise = noise
            scales = weighting.scales
            weighting = self._weigh_days(*self._weigh_toas(shapes, scales, Precision(noise, scales)))
        return weighting

    def with_events(self, precision: Precision, shapes: Sequence[Shape]) -> Precision:
        """The precision once each event's amplitude is free, and to first order its shape too."""
        if not shapes:
            return precision
        self._derivatives = {shape: self.derivatives(shape) for shape in shapes}  # they will be needed again
        return precision.including(Columns.flat(np.hstack(list(self._derivatives.values()))))

    def derivatives(self, shape: Shape) -> FloatArray:
        """The template, and then its change over one step of each free parameter, (data, columns)."""
        if shape in self._derivatives:
            return self._derivatives[shape]
        delay = shape.delay(self.data)
        columns = [delay]
        for name, fit_range in shape.free_parameters(self.data).items():
            moved = replace(shape, **{name: getattr(shape, name) + 1e-3 * fit_range.step})
            columns.append((moved.delay(self.data) - delay) / 1e-3)
        return np.column_stack([self.data.padded(column) for column in columns])

    def matched_filter(self, shape: Shape, precision: Precision) -> tuple[float, float]:
        """The |S/N| and the amplitude."""
        template = self.data.padded(shape.delay(self.data))
        gram = precision.gram(np.column_stack([template, self.noise.residuals]))
        if not gram[0, 0] > LEAST_FRACTION * template @ precision.local(template):
            return 0.0, 0.0
        return float(abs(gram[0, 1]) / np.sqrt(gram[0, 0])), float(gram[0, 1] / gram[0, 0])

    def refined(self, shape: Shape, precision: Precision) -> tuple[float, Shape]:
        """The best S/N and shape near a template. A usual chromatic index wins if it fits nearly as well."""
        snr, shape = self._gauss_newton(shape, precision, ())
        if "idx" in shape.free_parameters(self.data):
            usual = min(USUAL_INDICES, key=lambda idx: abs(idx - getattr(shape, "idx", 0)))
            plainer = self._gauss_newton(replace(shape, **{"idx": usual}), precision, ("idx",))
            if plainer[0] ** 2 > snr**2 - 4:
                return plainer
        return snr, shape

    def _gauss_newton(self, shape: Shape, precision: Precision, held: Sequence[str]) -> tuple[float, Shape]:
        """The best S/N and shape from this start, with the parameters in `held` fixed."""
        snr = self.matched_filter(shape, precision)[0]
        for _ in range(_MOST_STEPS):
            ranges = shape.free_parameters(self.data)
            free = [number for number, name in enumerate(ranges, start=1) if name not in held]
            if not (free and snr):
                break
            gram = precision.gram(
                np.column_stack([self.derivatives(shape)[:, [0, *free]], self.noise.residuals])
            )
            amplitude, *changes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-10)[0]
            steps = np.array(changes) / max(abs(amplitude), *np.abs(changes)) * np.sign(amplitude)
            for fraction in (1, 0.3, 0.1):
                moves = zip((name for name in ranges if name not in held), fraction * steps, strict=True)
                values = {
                    name: float(np.clip(getattr(shape, name) + step * ranges[name].step, *ranges[name][:2]))
                    for name, step in moves
                }
                trial = replace(shape, **values)
                gain = self.matched_filter(trial, precision)[0] ** 2 - snr**2
                if gain > 0 and trial.is_observed(self.data):
                    snr, shape = float(np.sqrt(snr**2 + gain)), trial
                    break
            if gain < 1:
                break
        return snr, shape

    def _scales(self, white_residuals: FloatArray) -> FloatArray:
        return np.maximum(white_residuals**2 / (TOA_LIMIT**2 * self.noise.variances), 1)

    def _weigh_toas(
        self, shapes: Sequence[Shape], scales: FloatArray, precision: Precision
    ) -> tuple[FloatArray, Precision, DailyScores]:
        """Iteratively reweighted least squares, from these scales and their precision."""
        for remaining in reversed(range(_MOST_REWEIGHTINGS)):
            given_events = self.with_events(precision, shapes)
            updated = self._scales(given_events.times(self.noise.residuals) / precision.weights)
            if not remaining or np.abs(np.log(updated / scales)).max() < 0.4:
                break
            scales, precision = updated, Precision(self.noise, updated)
        return scales, precision, DailyScores(self.data, given_events, self.noise.residuals)

    def _weigh_days(self, scales: FloatArray, precision: Precision, daily: DailyScores) -> Weighting:
        columns, variances = daily.limit(self.day_limit)
        inflation = Columns(self.data.day_columns[:, columns], 1 / variances)
        return Weighting(scales, precision, precision.including(inflation), daily)

    def _day_limit(self, scales: FloatArray, daily: DailyScores) -> float:
        """A day is no better evidence for an event than the odds against its being a bad observation.

        Those odds come from the bad days whose neighbours are good, as an event's days are not.
        """
        data, count = self.data, self.data.toas.size
        weights = 1 / self.noise.variances[:count]
        lost = data.daily_mean(weights) / data.daily_mean(weights / scales[:count])
        bad = np.pad(np.abs(daily.significances()[data.by_index[0.0]]) * np.sqrt(lost) > _BAD_DAY, 1)
        fraction = (np.sum(bad[1:-1] & ~bad[:-2] & ~bad[2:]) + 0.5) / data.mjds.size
        return float(np.clip(np.sqrt(-2 * np.log(fraction)), *_DAY_LIMITS))
