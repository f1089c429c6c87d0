"""Which points and visits stand out under given noise, found one after another."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import betaln, gammaincc

from ...._types import FloatArray
from ....outliers.fraction import FractionPrior
from ....outliers.laws.student import StudentMixture
from ..covariances.visit_scan import ALPHAS
from ..model.sinusoids import design_columns
from .curve import OutlierSet, ScreenedCurve
from .evidence import Evidence

_MOST_ROUNDS = 20
_DOUBTFUL = math.log(0.03)  # odds that may yet exceed 1 once the noise is fitted again
_GROSS = 5.0  # in robust standard deviations


class _Grid(NamedTuple):
    """A discrete prior on alpha."""

    alphas: FloatArray
    log_weights: FloatArray


def _student_grid() -> _Grid:
    """The default law's scales. An outlier with a smaller one passes for good."""
    edges, half = 2.0 ** np.arange(1, 25), float(StudentMixture.nu) / 2
    return _Grid(np.sqrt(edges[1:] * edges[:-1]), np.log(np.diff(gammaincc(half, half / edges))))


_POINT_GRID, _VISIT_GRID = _student_grid(), _Grid(ALPHAS, np.full(ALPHAS.size, -math.log(ALPHAS.size)))


class Regression:
    """The fit of the offsets, the bad visits and any sinusoid, under a model's likeliest noise.

    Attributes:
        coefficients: in that order.
        scores, precisions: of a shift of each point, with the coefficients integrated out.
    """

    def __init__(self, curve: ScreenedCurve, outliers: OutlierSet, fit: Evidence) -> None:
        columns, widths = curve.fixed_columns(outliers)
        if fit.frequency is not None:
            columns = design_columns(curve.model.days, np.array([fit.frequency]), columns)
            widths = np.append(widths, [curve.amplitude_width / math.sqrt(fit.noise.efac_squared)] * 2)
        self._filter, self._visits = curve.kalman_filter(fit.noise, outliers), curve.model.visits
        solved = np.column_stack([self._filter.solve(np.ascontiguousarray(column)) for column in columns.T])
        gram, self._solved = columns.T @ solved, solved[:, :-1]
        self._covariance = np.linalg.inv(gram[:-1, :-1] + np.diag(widths**-2.0))
        self.coefficients = self._covariance @ gram[:-1, -1]
        self.scores = solved[:, -1] - self._solved @ self.coefficients
        each = np.arange(self.scores.size)
        self.precisions = self._less_fit(self._filter.shift_precisions(each, each, each), self._solved)

    def of_visits(self) -> tuple[FloatArray, FloatArray]:
        """The scores and precisions of a shift of each visit."""
        visits = self._visits
        precisions = self._filter.shift_precisions(visits.visit_of, visits.first, visits.last)
        solved = np.column_stack([visits.total(column) for column in self._solved.T])
        return visits.total(self.scores), self._less_fit(precisions, solved)

    def _less_fit(self, precisions: FloatArray, solved: FloatArray) -> FloatArray:
        return np.maximum(precisions - (solved @ self._covariance * solved).sum(axis=1), 0.0)


class _Suspects(NamedTuple):
    """For each point, or each visit."""

    log_odds: FloatArray
    alphas: FloatArray  # the likeliest
    log_weights: FloatArray  # the log prior of that alpha, if it is to stand for all the others


def _suspects(
    shift: tuple[FloatArray, FloatArray], variances: FloatArray, grid: _Grid, efac_squared: float
) -> _Suspects:
    """Judge shifts that have one of `variances` for each alpha. The odds leave out the prior on z."""
    scores, precisions = shift
    spreads = 1 + precisions[:, None] * variances
    log_ratios = 0.5 * (scores[:, None] ** 2 / efac_squared * variances / spreads - np.log(spreads))
    terms, rows = log_ratios + grid.log_weights, np.arange(scores.size)
    best = terms.argmax(axis=1)
    total = terms[rows, best] + np.log(np.exp(terms - terms[rows, best, None]).sum(axis=1))
    return _Suspects(total, grid.alphas[best], total - log_ratios[rows, best])


def _log_prior(prior: FractionPrior, count: int) -> float:
    """Of one choice of `count` outliers among k, over that of none, with their fraction integrated out."""
    a, b = prior.k * prior.m, prior.k * (2 - prior.m)
    return float(betaln(a + count, b - count) - betaln(a, b))


def _judge(curve: ScreenedCurve, outliers: OutlierSet, fit: Evidence, with_visits: bool) -> list[_Suspects]:
    """The points and then, if `with_visits`, the visits."""
    regression, efac_squared = Regression(curve, outliers, fit), fit.noise.efac_squared
    variances = np.outer(curve.variances, _POINT_GRID.alphas - 1)
    judged = [_suspects((regression.scores, regression.precisions), variances, _POINT_GRID, efac_squared)]
    if with_visits:
        variances = np.outer(curve.model.visits.mean_variances, _VISIT_GRID.alphas)
        judged.append(_suspects(regression.of_visits(), variances, _VISIT_GRID, efac_squared))
    members = outliers.points, outliers.visits
    for (log_odds, *_), prior, known in zip(judged, curve.fraction_priors, members, strict=False):
        log_odds += _log_prior(prior, len(known) + 1) - _log_prior(prior, len(known))
        log_odds[list(known)] = -np.inf
    return judged


def likely_outlier_sets(curve: ScreenedCurve, fit: Evidence, *, with_visits: bool) -> Iterator[OutlierSet]:
    """The likeliest set under this fit, and then that set with its likeliest addition, if there is any."""
    outliers = OutlierSet()
    for _ in range(_MOST_ROUNDS):
        judged = _judge(curve, outliers, fit, with_visits)
        kind = int(np.argmax([suspects.log_odds.max() for suspects in judged]))
        log_odds = judged[kind].log_odds
        if log_odds.max() < 0:
            yield outliers
            if log_odds.max() > _DOUBTFUL:
                yield _extended(curve, outliers, kind, judged[kind], log_odds == log_odds.max())
            return
        # An outlier makes its neighbours stand out too, so of those that are close only the worst is taken.
        chosen = (log_odds == maximum_filter1d(log_odds, 9)) & (log_odds >= 0.5 * log_odds.max())
        outliers = _extended(curve, outliers, kind, judged[kind], chosen)
    yield outliers


def _extended(
    curve: ScreenedCurve, outliers: OutlierSet, kind: int, suspects: _Suspects, chosen: np.ndarray
) -> OutlierSet:
    """Add the `chosen` points, if `kind` is 0, or else visits."""
    members, prior = [dict(outliers.points), dict(outliers.visits)], curve.fraction_priors[kind]
    log_prior = outliers.log_prior - _log_prior(prior, len(members[kind]))
    members[kind] |= dict(zip(np.flatnonzero(chosen).tolist(), suspects.alphas[chosen].tolist(), strict=True))
    log_prior += _log_prior(prior, len(members[kind])) + float(suspects.log_weights[chosen].sum())
    return OutlierSet(members[0], members[1], log_prior)


def gross_outliers(curve: ScreenedCurve) -> OutlierSet:
    """Points far from a running median. The first fit leaves them out, lest they pass for noise in it."""
    visits, values = curve.model.visits, curve.values
    departures = [values - median_filter(values, 7, mode="mirror")]
    if visits.count > 4:
        departures.append(visits.per_point(visits.departures(values)))
    alphas = np.ones(values.size)
    for own in departures:
        spread = 1.48 * np.median(abs(own[own != 0])) if own.any() else 0.0
        is_gross = own**2 > _GROSS**2 * np.maximum(spread**2, curve.variances)
        alphas = np.maximum(alphas, is_gross * 10 * own**2 / curve.variances)
    return OutlierSet({point: float(alphas[point]) for point in np.flatnonzero(alphas > 1).tolist()})
