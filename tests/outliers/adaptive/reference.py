"""The adaptive model as docs/model.md states it, with nothing summed out and no code of the package."""

import numpy as np
from scipy import special

SCALES = 9 * 2.0 ** np.arange(40)
CONCENTRATIONS = np.array([0.1, 0.1, 0.1, *0.4 / np.arange(4, 40), 0.2])


class PlainAdaptive:
    def __init__(self, groups, turn):
        self.turn = turn
        _, self.group_of = np.unique(groups, return_inverse=True)
        self.count = self.group_of.max() + 1
        self.x = np.array([-4.0, 0.0, *[-4.0] * self.count])  # the mean, log spread and each eta
        self.weights = CONCENTRATIONS / CONCENTRATIONS.sum()

    def fractions(self):
        return special.expit(self.x[2:])[self.group_of] / 2

    def update(self, rng, residuals, variances):
        """P(z = 1), z and alpha."""
        scales, theta = np.array([1, *SCALES[:-1], np.inf]), self.fractions()[:, None]
        terms = np.log(np.hstack([1 - theta, theta * self.weights + 1e-300]))
        scaled = np.outer(variances, scales[:-1])
        terms[:, :-1] -= 0.5 * (residuals[:, None] ** 2 / scaled + np.log(2 * np.pi * scaled))
        terms[:, -1] -= np.log(self.turn)
        chosen = np.argmax(terms + rng.gumbel(size=terms.shape), axis=1)
        self.update_given(rng, chosen)
        return 1 - special.softmax(terms, axis=1)[:, 0], chosen > 0, scales[chosen]

    def update_given(self, rng, chosen):
        """`chosen` is 0 for an inlier, and 1 + k for the scale k."""
        self.weights = rng.dirichlet(CONCENTRATIONS + np.bincount(chosen, minlength=41)[1:])
        bad, good = (
            np.bincount(self.group_of[rows], minlength=self.count) for rows in (chosen > 0, chosen == 0)
        )

        def log_density(x):
            mean, spread, thetas = special.expit(x[0]), np.exp(x[1]), special.expit(x[2:]) / 2
            prior = 0.5 * np.log(mean) + 10 * np.log1p(-mean) + x[1] - spread
            prior -= np.sum(0.5 * ((x[2:] - x[0]) / spread) ** 2 + x[1])
            return prior + bad @ np.log(thetas) + good @ np.log1p(-thetas)

        current = log_density(self.x)
        directions = [*np.eye(self.x.size), np.arange(self.x.size) != 1]
        for direction in directions * 2:
            new = self.x + direction * rng.choice([0.2, 1, 2]) * rng.standard_normal()
            if (proposed := log_density(new)) - current > np.log(rng.random()):
                self.x, current = new, proposed


def prior_scales(rng, groups, draws):
    """Each datum's alpha from the prior, (draws, n), with no component for a turn. An inlier's is 1."""
    names, group_of = np.unique(groups, return_inverse=True)
    mean, spread = special.logit(rng.beta(0.5, 10, (draws, 1))), rng.exponential(1, (draws, 1))
    thetas = special.expit(rng.normal(mean, spread, (draws, names.size)))[:, group_of] / 2
    below = rng.dirichlet(CONCENTRATIONS, draws).cumsum(axis=1)[:, None, :-1]
    places = (rng.random((*thetas.shape, 1)) > below).sum(axis=-1)
    return np.where(rng.random(thetas.shape) < thetas, SCALES[places], 1.0)


def adaptive_prior_cdfs(rng, outliers):
    """The prior CDF of each variable of an `AdaptiveSampler`, given those above it in the hierarchy."""
    mean, log_spread, _, _, *etas = outliers.values
    cdfs = {"mean": special.betainc(0.5, 10, special.expit(mean)), "spread": -np.expm1(-np.exp(log_spread))}
    for group, eta in enumerate(etas):
        cdfs[f"eta {group}"] = special.ndtr((eta - mean) / np.exp(log_spread))
        z, theta = outliers.indicators[outliers.group_of == group], special.expit(eta) / 2
        cdfs[f"z {group}"] = binomial_cdf(rng, z.sum(), z.size, theta)
    for k in (0, 1, 2, 5, -1):
        weight, own = outliers.weights[k], CONCENTRATIONS[k]
        cdfs[f"weight {k}"] = special.betainc(own, CONCENTRATIONS.sum() - own, weight)
        count = np.count_nonzero(outliers.scales == outliers.law.scales[k])
        cdfs[f"alpha {k}"] = binomial_cdf(rng, count, outliers.indicators.sum(), weight)
    return cdfs


def redraw_some_outliers(rng, outliers):
    """Draw z and alpha from their prior for a third of the data, whose values must be drawn next.

    Otherwise a very wide outlier and its datum would hold each other still in a joint-distribution test.
    """
    count = outliers.scales.size
    z = rng.random(count) < outliers.fractions[outliers.group_of]
    scales = np.where(z, rng.choice(outliers.law.scales, count, p=outliers.weights), 1)
    outliers.scales = np.where(rng.random(count) < 1 / 3, scales, outliers.scales)
    outliers.indicators = outliers.scales > 1


def binomial_cdf(rng, count, total, probability):
    """Spread over the step of the CDF at `count`, so that it is uniform. scipy.stats is slow to call."""
    below = special.bdtr(count - 1, total, probability) if count else 0.0
    return below + rng.random() * (special.bdtr(count, total, probability) - below)
