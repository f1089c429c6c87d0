"""A fit without sampling: the best noise parameters for given scales, and leave-one-out residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..._types import FloatArray
from ...mcmc.priors import Prior, log_prior, prior_table
from .collapsed import CollapsedLikelihood
from .linalg import gaussian
from .model.parameters import Parameters
from .noise.default_priors import DefaultRanges


class PointFit:
    """Maximises the posterior, with b integrated out, by coordinate ascent from `values`."""

    def __init__(self, collapsed: CollapsedLikelihood, parameters: Parameters, values: FloatArray) -> None:
        self._collapsed, self._parameters, self.values = collapsed, parameters, values
        self._priors = prior_table(parameters.priors)
        self._indices = [i for i in range(parameters.count) if i not in parameters.coefficient_indices]
        self._steps = np.array([(prior.bulk_high - prior.bulk_low) / 15 for prior in parameters.priors])
        places = {name: index for index, name in enumerate(parameters.names)}
        self._steep_power_laws = [
            [places[amplitude], index]
            for name, index in places.items()
            if (amplitude := name.removesuffix("gamma") + "log10_A") in places
            and parameters.priors[index].bulk_high > DefaultRanges().gamma[1]
        ]

    def climb(self, scales: FloatArray) -> None:
        """Move each parameter to the best of a step either way and the top of the parabola through those."""
        values, priors = self.values, self._parameters.priors
        log_likelihood = self._parameters.with_black_box_priors(
            self._indices, lambda values: self._collapsed.log_likelihood(values, scales)
        )
        for pair in self._steep_power_laws:
            self._follow_ridge(pair, log_likelihood)
        height = log_likelihood(values)
        for index in self._indices:
            start, step = values[index], self._steps[index]
            heights = {start: height}
            below, above = np.clip([start - step, start + step], priors[index].low, priors[index].high)
            for attempt in range(3):
                values[index] = (below, above)[attempt] if attempt < 2 else _vertex(heights, below, above)
                if values[index] not in heights:
                    heights[values[index]] = log_likelihood(values)
            values[index] = max(heights, key=lambda x: heights[x] + log_prior(self._priors[index], x))
            height = heights[values[index]]
            self._steps[index] = max(step / 3, 1.5 * abs(values[index] - start))

    def _follow_ridge(self, pair: list[int], log_likelihood: Callable[[FloatArray], Any]) -> None:
        """Move an amplitude and its index together. Strong red noise ties them too closely to take turns."""
        values, priors = self.values, [self._parameters.priors[index] for index in pair]

        def depth(point: FloatArray) -> float:
            values[pair] = point
            return -float(log_likelihood(values) + sum(map(Prior.log_density, priors, point)))

        start, bounds = values[pair], [(prior.low, prior.high) for prior in priors]
        inwards = np.sign([(prior.bulk_low + prior.bulk_high) / 2 for prior in priors] - start + 1e-9)
        simplex = np.vstack([start, start + np.diag(inwards)])
        options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.1, "maxfev": 40}
        values[pair] = minimize(depth, start, method="Nelder-Mead", bounds=bounds, options=options).x

    def left_out(self, scales: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each datum minus its prediction from all the others, and the variance of that for an inlier."""
        values, collapsed, basis = self.values, self._collapsed, self._collapsed.basis
        variances, local_variances = (
            collapsed.white.variances(values),
            collapsed.local_prior.variances(values),
        )
        weights = 1 / (scales * variances)
        gram = collapsed.gram_matrix(values, scales)
        equations, roots = (
            gram.normal_equations(basis.varying_columns(values)),
            collapsed.global_roots(values),
        )
        whitened = gaussian.whitened(equations.matrix, roots)
        root = gaussian.unwhitened(
            gaussian.covariance_root(whitened, collapsed.global_variances(values)), roots
        )

        # The global columns and the data, less what the local columns fit of them.
        packed, fit_variances = basis.packed, np.zeros(variances.size)
        columns = np.hstack([np.zeros((variances.size, basis.fixed_count)), equations.varying.T])
        columns[packed.dense_rows, : basis.fixed_count] = packed.dense
        for block, place in zip(basis.blocks, packed.table, strict=False):
            rows, rank, count = block.rows, len(block.vectors), len(block.local)
            local = block.vectors[:count]
            columns[rows, : basis.fixed_count] = block.vectors.T @ block.coordinates
            local_gram = gram.block_grams[place["gram_start"] :][: rank**2].reshape(rank, rank)[
                :count, :count
            ]
            prior_precision = np.diag(1 / local_variances[place["first_local"] :][:count])
            solved = np.linalg.solve(local_gram + prior_precision, local)
            columns[rows] -= solved.T @ (local * weights[rows] @ columns[rows])
            fit_variances[rows] = np.sum(solved * local, axis=0)
        fit_root = columns[:, :-1] @ root
        residuals = columns[:, -1] - fit_root @ (root.T @ equations.matrix[:-1, -1])
        fit_variances += np.sum(fit_root**2, axis=1)
        one_minus_leverage = np.maximum(1 - fit_variances * weights, 1e-9)
        return residuals / one_minus_leverage, variances + fit_variances / one_minus_leverage


def _vertex(heights: dict[float, float], below: float, above: float) -> float:
    """The top of the parabola through three heights, if it has one between `below` and `above`."""
    if len(heights) == 3 and np.isfinite(list(heights.values())).all():
        (x0, y0), (x1, y1), (x2, y2) = sorted(heights.items())
        rise, fall = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
        if rise > fall:
            return float(np.clip((x0 + x1) / 2 + rise / (rise - fall) * (x2 - x0) / 2, below, above))
    return below
