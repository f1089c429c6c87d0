"""How far a pulsar's residuals scatter, measured without a noise model and regardless of outliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._types import FloatArray

_FEWEST_TOAS = 10  # of a backend whose own scatter counts
_RUNNING_TOAS = 9
_REWEIGHTINGS = 8


@dataclass(frozen=True)
class Scatter:
    """Of the residuals after the timing fit. Times are in seconds."""

    overall: float
    #: The largest of `overall`, the scatters of the backends, and that of the residuals' running median.
    largest: float
    #: The scatter from one TOA to the next in units of their uncertainties, likewise the largest.
    excess: float
    #: The nominal error of the weighted mean of all TOAs. No smaller signal can be seen.
    error_of_mean: float
    #: Orthonormal columns that span the timing model, (TOAs, rank).
    timing_basis: FloatArray


def measure_scatter(pulsar: Any) -> Scatter:
    times, errors = np.asarray(pulsar.toas, dtype=float), np.asarray(pulsar.toaerrs, dtype=float)
    basis = _orthonormal(np.asarray(pulsar.Mmat, dtype=float))
    residuals = _after_robust_fit(np.asarray(pulsar.residuals, dtype=float), errors, basis)
    order = np.argsort(times, kind="stable")
    backends = np.asarray(pulsar.backend_flags)[order]
    by_backend = (order[backends == backend] for backend in np.unique(backends))
    groups = [order, *(rows for rows in by_backend if rows.size >= _FEWEST_TOAS)]
    scatters = [robust_scatter(residuals[rows], errors[rows]) for rows in groups]
    excess = max(_neighbour_excess(times[rows], residuals[rows], errors[rows]) for rows in groups)
    largest = max(*scatters, _running_median_rms(residuals[order]))
    return Scatter(scatters[0], largest, excess, float(np.sum(errors**-2) ** -0.5), basis)


def robust_scatter(residuals: FloatArray, errors: FloatArray) -> float:
    """A standard deviation that ignores outliers, and is at least the median uncertainty."""
    return max(_robust_deviation(residuals), float(np.median(errors)))


def _robust_deviation(values: FloatArray) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _running_median_rms(residuals: FloatArray) -> float:
    """This sees an excursion that lasts, as after a glitch, even if it holds too few TOAs for a median."""
    windows = np.lib.stride_tricks.sliding_window_view(residuals, min(_RUNNING_TOAS, residuals.size))
    return float(np.sqrt(np.mean(np.median(windows, axis=1) ** 2)))


def _neighbour_excess(times: FloatArray, residuals: FloatArray, errors: FloatArray) -> float:
    """How far each TOA lies from the line through its two neighbours, which follows most red noise."""
    if times.size < 3:
        return 1.0
    gaps = times[2:] - times[:-2]
    later = np.divide(times[1:-1] - times[:-2], gaps, out=np.full(gaps.size, 0.5), where=gaps > 0)
    offsets = residuals[1:-1] - (1 - later) * residuals[:-2] - later * residuals[2:]
    variances = errors[1:-1] ** 2 + ((1 - later) * errors[:-2]) ** 2 + (later * errors[2:]) ** 2
    return _robust_deviation(offsets / np.sqrt(variances))


def _orthonormal(design: FloatArray) -> FloatArray:
    norms = np.linalg.norm(design, axis=0)
    vectors, sizes, _ = np.linalg.svd(design[:, norms > 0] / norms[norms > 0], full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-12], dtype=float)


def _after_robust_fit(residuals: FloatArray, errors: FloatArray, basis: FloatArray) -> FloatArray:
    """The residuals less a fit with the weights of a Cauchy law, which an outlier cannot drag along."""
    left = centred = residuals - np.median(residuals)
    for _ in range(_REWEIGHTINGS):
        weights = 1 / np.hypot(np.hypot(errors, 2 * robust_scatter(left, errors)), left)
        left = centred - basis @ np.linalg.lstsq(basis * weights[:, None], centred * weights, rcond=None)[0]
    return left
