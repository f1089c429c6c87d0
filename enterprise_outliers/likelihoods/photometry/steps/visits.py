"""Step 5a: each visit's offset given all the other visits. See `covariances/visit_scan.py`.

A visit that is off can be explained by one offset, or by calling each of its points an outlier. Draws of one
variable at a time would seldom pass between the two. So new indicators and scales are first proposed for the
visit's points, from their prior, and judged with the offset summed out.
"""

import math

import numpy as np
from numpy.random import Generator

from ...._types import BoolArray, FloatArray, IntArray
from ....outliers.law import Points
from ....outliers.sampler import OutlierSampler
from ..covariances.base import Covariance
from ..covariances.visit_scan import VISIT, VISIT_POINT, VisitPoints, VisitRecords
from ..model.light_curve import PhotometryModel, PhotometryParameters
from ..model.scaled import ScaledModel
from ..model.visits import BadVisits, Visits

_DENSE_PROPOSALS = 20  # visits a sweep, on average. Each one that is accepted costs O(n^2).


def update_visits(
    rng: Generator,
    bad: BadVisits,
    outliers: OutlierSampler,
    model: PhotometryModel,
    parameters: PhotometryParameters,
    covariance: Covariance,
) -> None:
    """Update the offsets, the indicators and scales of the visits' points, and then `bad.theta`."""
    visits, order, noise = model.visits, model.order, parameters.noise
    scales = outliers.scales[order]
    indicators, proposed_scales = _draw_from_prior(rng, outliers, order)
    scaled, proposed = ScaledModel(model, scales, covariance), ScaledModel(model, proposed_scales)

    points = visit_points(scaled, noise)
    points["residual"] = model.residuals(parameters)
    points["proposed_factor"], points["proposed_white"] = proposed.factors, proposed.white_variances(noise)
    records = visit_records(rng, visits, bad)
    differs = (proposed_scales != scales) | (indicators != outliers.indicators[order])
    records["has_proposal"] = visits.total(differs) > 0
    if model.surrogate:
        records["has_proposal"] &= rng.random(visits.count) < _DENSE_PROPOSALS / visits.count
    gains = _log_constants(model, outliers, proposed_scales) - _log_constants(model, outliers, scales)
    records["threshold"] = -rng.standard_exponential(visits.count) - visits.total(gains)

    scaled.factor(noise).scan_visits(points, records)

    accepted = visits.per_point(records["accepted"]) > 0
    outliers.scales = np.where(accepted, proposed_scales, scales)[model.input_order]
    outliers.indicators = np.where(accepted, indicators, outliers.indicators[order])[model.input_order]
    bad.offsets = records["offset"].copy()
    bad.theta = visits.draw_fraction(rng, bad.offsets)


def visit_points(scaled: ScaledModel, noise: FloatArray) -> VisitPoints:
    """The points of a scan, still without their residuals."""
    points = np.zeros(scaled.model.days.size, VISIT_POINT)
    points["visit"] = scaled.model.visits.visit_of
    points["factor"], points["white"] = scaled.factors, scaled.white_variances(noise)
    return points


def visit_records(rng: Generator, visits: Visits, bad: BadVisits) -> VisitRecords:
    """Those of a scan that starts from `bad` and draws each offset, with no proposals for the points."""
    records = np.zeros(visits.count, VISIT)
    records["first"], records["stop"] = visits.first, visits.stop
    records["mean_variance"] = visits.mean_variances
    restart_records(rng, records, bad)
    return records


def restart_records(rng: Generator, records: VisitRecords, bad: BadVisits) -> None:
    """Make them ready for another scan, which starts from `bad`."""
    records["offset"], records["log_prior_odds"] = bad.offsets, math.log(bad.theta) - math.log1p(-bad.theta)
    records["uniform"], records["normal"] = rng.random(records.size), rng.standard_normal(records.size)


def _draw_from_prior(
    rng: Generator, outliers: OutlierSampler, order: IntArray
) -> tuple[BoolArray, FloatArray]:
    """An indicator and a scale for each point, put into the `order` of time."""
    indicators, scales = rng.random(order.size) < outliers.prior_probabilities(), np.ones(order.size)
    if count := int(np.count_nonzero(indicators)):
        scales[indicators] = outliers.law.draw_prior_scales(rng, count, **outliers.law_values)
    return indicators[order], scales[order]


def _log_constants(model: PhotometryModel, outliers: OutlierSampler, scales: FloatArray) -> FloatArray:
    """What each point adds to the log likelihood, beyond its term as a measurement of the noise."""
    constants = -0.5 * np.log(scales) if model.scales_whole_covariance else np.zeros(scales.size)
    if (infinite := np.isinf(scales)).any():
        ones = np.ones(scales.size)  # such a law's density depends on the datum alone
        density = outliers.law.log_density(Points(ones, ones, outliers.observed), **outliers.law_values)
        stand_in = -0.5 * math.log(2 * math.pi * model.uninformative_variance)
        constants[infinite] = density[model.order][infinite] - stand_in
    return constants
