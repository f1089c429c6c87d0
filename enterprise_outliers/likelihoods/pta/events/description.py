"""From detections to candidates: their sizes, the TOAs inside them, their curves and their TOML lines."""

import math
from collections.abc import Collection

import numpy as np
from scipy import sparse

from ...._toml import toml_line
from ...._types import BoolArray, FloatArray, IntArray
from ..noise.options import free_name
from .candidates import Candidate, Curve
from .covariance import Precision
from .daily_scores import LEAST_FRACTION
from .joint_fit import JointFit
from .observations import Observations
from .robust_fit import RobustFit, Weighting
from .scan import Detection
from .shapes import Bump, Dip, Shape, SolarWind, Step

_BINS, _CURVE_POINTS = 60, 240
#: Detections that peak within this many days of each other are one event.
_SAME_TIME = 15.0


def describe(
    fit: RobustFit,
    detections: list[Detection],
    weighting: Weighting,
    *,
    threshold: float,
    is_suspect: BoolArray,
    taken_keys: Collection[str],
) -> list[Candidate]:
    """A candidate for each event that passes the threshold, in order of time.

    Args:
        taken_keys: the names of the terms that the model has already.
    """
    data, taken, candidates = fit.data, set(taken_keys), []
    passed = [detection for detection in detections if detection.robust_snr >= threshold]
    # A part of another event stays out of the fit here, as it will in a run with that event's line.
    kept = {own.shape: own for own in passed if not any(_is_part_of(own, other, data) for other in passed)}
    if not kept:
        return []
    joint = JointFit(fit, weighting.precision, list(kept))
    fits = joint.significant(threshold)
    delays = {shape: data.padded(amplitude * shape.delay(data)) for shape, (_, amplitude) in fits.items()}
    remainder = weighting.precision.times(fit.noise.residuals - sum(delays.values()))
    for shape in sorted(fits, key=lambda shape: shape.extent(data).start):
        snr, amplitude = fits[shape]
        key = shape.kind if isinstance(shape, SolarWind) else free_name(taken, shape.term_kind)
        taken.add(key)
        (start, peak, end), (unit, factor) = shape.extent(data), shape.unit
        rows = _inside(fit, shape, amplitude, weighting.precision)
        candidate = Candidate(
            mjd=round(float(start), 2),
            kind=shape.kind,
            snr=round(snr, 2),
            robust_snr=round(kept[shape].robust_snr, 2),
            threshold=round(threshold, 2),
            peak_mjd=round(float(peak), 2),
            end_mjd=math.nan if shape.is_lasting else round(float(end), 2),
            amplitude=float(f"{factor * amplitude:.4g}"),
            unit=unit,
            width_days=round(shape.width_days(), 1),
            idx=round(shape.idx, 1) if isinstance(shape, Dip | Bump) and data.is_multifrequency else math.nan,
            backend=shape.backend if isinstance(shape, Step) else "",
            line=toml_line(key, shape.term(data, amplitude)),
            rows=rows,
            suspects=rows[is_suspect[rows]],
            curve=_curve(data, shape, amplitude, weighting.precision, remainder),
        )
        candidates.append(candidate)
    return candidates


def _is_part_of(own: Detection, other: Detection, data: Observations) -> bool:
    """Whether `own` only mends the shape of a stronger event, which no template fits exactly."""
    pair = own.shape, other.shape
    if own.snr >= other.snr or any(isinstance(shape, SolarWind) for shape in pair):
        return False
    if isinstance(pair[0], Step) and isinstance(pair[1], Step) and pair[0].backend != pair[1].backend:
        return False
    window = np.fmax(_SAME_TIME, other.shape.width_days()) if own.snr < other.snr / 2 else _SAME_TIME
    return bool(abs(own.shape.extent(data).peak - other.shape.extent(data).peak) < window)


def _inside(fit: RobustFit, shape: Shape, amplitude: float, precision: Precision) -> IntArray:
    """The TOAs within the event's extent, and any others whose white residuals it moves by over a sigma."""
    data, (start, _, end) = fit.data, shape.extent(fit.data)
    delay, times = amplitude * shape.delay(data), shape.times(data)
    unabsorbed = (precision.times(data.padded(delay)) / precision.weights)[: delay.size]
    shift = np.abs(unabsorbed) if shape.is_lasting else np.minimum(np.abs(unabsorbed), np.abs(delay))
    is_moved = shift**2 > fit.noise.variances[: delay.size]
    return np.flatnonzero((is_moved | ((times >= start) & (times <= end))) & (shape.response(data) > 0))


def _curve(
    data: Observations, shape: Shape, amplitude: float, precision: Precision, remainder: FloatArray
) -> Curve:
    """Each bin shows the event's delay, plus what the bin differs by from a fit to all the other data.

    `remainder` is P times the residuals, less all the fitted events.
    """
    start, _, end = shape.extent(data)
    times, response = shape.times(data), shape.response(data)
    low, high = _window(times[response > 0], start, end, whole=shape.is_lasting)
    shown = np.flatnonzero((times >= low) & (times <= high) & (response > 0))
    day_times = data.daily_mean(times)[data.day_of[shown]]
    numbers, bins = np.unique(np.floor((day_times - start) / (high - low) * _BINS), return_inverse=True)
    columns = sparse.csc_array((response[shown], (shown, bins)), shape=(data.size, numbers.size))

    delay = data.padded(amplitude * shape.delay(data))
    weights = precision.weights
    white_norms, norms = weights @ columns**2, np.diag(precision.gram(columns))
    norms = np.where(norms > LEAST_FRACTION * white_norms, norms, np.nan)
    offsets = remainder @ columns / norms
    bin_of = np.full(data.size, -1)
    bin_of[shown] = bins
    mjds = np.union1d(np.linspace(low, high, _CURVE_POINTS), np.clip([start - 1e-3, start + 1e-3], low, high))
    return Curve(
        mjds=mjds,
        delays=1e6 * amplitude * shape.profile(data, mjds),
        bin_mjds=(weights * data.padded(times)) @ columns**2 / white_norms,
        bin_delays=1e6 * ((weights * delay) @ columns / white_norms + offsets),
        bin_errors=1e6 / np.sqrt(norms),
        bin_of=bin_of,
    )


def _window(times: FloatArray, start: float, end: float, *, whole: bool) -> tuple[float, float]:
    """The times that a plot shows: the event, and as long again on either side."""
    margin = math.inf if whole else max(end - start, 90.0)
    return max(start - margin, float(times.min()) - 1), min(end + margin, float(times.max()) + 1)
