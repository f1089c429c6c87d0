"""A light curve as the screen sees it, with a few of its points and visits taken for outliers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...._types import FloatArray
from ....outliers.fraction import FractionPrior
from ....outliers.model import OutlierOptions
from ..covariances.random_walk import KalmanFilter
from ..model.light_curve import PhotometryModel
from ..priors import DAYS_PER_YEAR, LightCurvePriors, survey_medians

_WIDE = 1e3  # in scatters: the width of the prior on the offsets, which stands for a flat one


@dataclass(frozen=True)
class OutlierSet:
    """The scale alpha of each outlying point and visit, by its number, and the log of the set's prior."""

    points: Mapping[int, float] = field(default_factory=dict)
    visits: Mapping[int, float] = field(default_factory=dict)
    log_prior: float = 0.0

    @property
    def members(self) -> tuple[frozenset[int], frozenset[int]]:
        return frozenset(self.points), frozenset(self.visits)

    def is_like(self, other: "OutlierSet") -> bool:
        """Whether it has the same members, and their scales are on average within a step of the other's."""
        if self.members != other.members:
            return False
        ratios = [alpha / other.points[point] for point, alpha in self.points.items()]
        return abs(np.log2(ratios).sum()) < 0.75 * len(ratios) or not ratios


class Noise(NamedTuple):
    """The covariance is `efac_squared` (white variances + a random walk of this `variance` and `tau`)."""

    tau: float
    variance: float
    efac_squared: float


class ScreenedCurve:
    """Its arrays are in the order of time.

    Attributes:
        values: about their survey's median.
        variances: the squared errors. If there are several surveys, the screen multiplies in their EFACs.
        amplitude_width: that of a half-normal prior as high at 0 as the uniform one on the amplitude.
        fraction_priors: on the fraction of points that are outliers, and on that of visits that are bad.
    """

    def __init__(self, model: PhotometryModel, priors: LightCurvePriors, values: FloatArray) -> None:
        assert priors.amplitude
        self.model, self.priors = model, priors
        self.values = values - survey_medians(values, model.survey_of, model.surveys)[model.survey_of]
        self.variances = model.error**2
        self.gaps = np.diff(model.days, append=model.days[-1]) / DAYS_PER_YEAR
        self.amplitude_width = priors.amplitude[1] * math.sqrt(2 / math.pi)
        self.fraction_priors = [FractionPrior(OutlierOptions.m, values.size)]
        if model.visits.count:
            self.fraction_priors.append(model.visits.fraction_prior)

    def white_variances(self, outliers: OutlierSet) -> FloatArray:
        white = self.variances.copy()
        white[list(outliers.points)] *= list(outliers.points.values())
        return white

    def fixed_columns(self, outliers: OutlierSet) -> tuple[FloatArray, FloatArray]:
        """The columns [offsets, bad visits, y], and the prior's standard deviation for all but y."""
        model, bad = self.model, list(outliers.visits)
        columns = np.column_stack(
            [model.fixed_columns[:, :-1], model.visits.visit_of[:, None] == bad, self.values]
        )
        widths = np.sqrt(model.visits.mean_variances[bad] * list(outliers.visits.values()))
        return columns, np.append(np.full(model.surveys, _WIDE * model.scatter), widths)

    def kalman_filter(self, noise: Noise, outliers: OutlierSet) -> KalmanFilter:
        return KalmanFilter(np.expm1(-self.gaps / noise.tau), noise.variance, self.white_variances(outliers))
