"""The six conditionals of Wang & Taylor (2022), written plainly and with nothing integrated out.

It shares no code with the package: T, N and B come from the enterprise PTA, whose ECORR must be a basis.
"""

import numpy as np
from scipy import linalg

from enterprise_outliers.likelihoods.pta.model.enterprise_signals import forget_prior
from tests.outliers.adaptive.reference import PlainAdaptive


def remembered_by(indices):
    """Keep the latest results of a function that depends only on x[indices]. enterprise is slow to ask."""

    def decorate(function):
        results = {}

        def remembering(x):
            key = x[indices].tobytes()
            results[key] = results.pop(key) if key in results else function(x)
            if len(results) > len(indices) + 1:
                del results[next(iter(results))]
            return results[key]

        return remembering

    return decorate


def normal_density(r, variances):
    return np.exp(-0.5 * r**2 / variances) / np.sqrt(2 * np.pi * variances)


def propose(rng, parameter, value):
    """A new value, and the log of its prior and proposal ratios. The prior is uniform or inverse gamma."""
    step, prior = rng.choice([0.03, 0.15, 0.6]) * rng.standard_normal(), parameter.prior._defaults
    if "pmin" in prior:
        new = value + (prior["pmax"] - prior["pmin"]) * step
        return new, 0.0 if prior["pmin"] <= new <= prior["pmax"] else -np.inf
    new = value * np.exp(4 * step)
    return new, -prior["alpha"] * np.log(new / value) - prior["gamma"] * (1 / new - 1 / value)


def dense_gibbs(
    pta,
    rng,
    sweeps,
    start,
    *,
    model="mixture",
    nu=4.0,
    m=0.01,
    k=None,
    wide=100.0,
    period=None,
    backends=None,
):
    """Draws of the PTA's parameters and each pulsar's theta, (sweeps, ...), and P(z = 1), (sweeps, TOAs)."""
    data, names = np.concatenate(pta.get_residuals()), pta.param_names
    sizes = np.array([own.size for own in pta.get_residuals()])
    pulsar_of = np.repeat(np.arange(sizes.size), sizes)
    n, k, x = data.size, k or sizes, np.array(start, dtype=float)
    white = [i for i, name in enumerate(names) if "efac" in name or "equad" in name]
    of_shapes = {
        name
        for kind in ("delay_params", "basis_params")
        for s in pta.signals.values()
        for name in getattr(s, kind, [])
    }
    shapes = [i for i, name in enumerate(names) if name in of_shapes]
    spectra = [i for i in range(x.size) if i not in white + shapes]
    parameter_of = [p for p in pta.params for _ in range(p.size or 1)]
    signals = [(s, [names.index(name) for name in s.param_names]) for s in pta.signals.values()]
    asked_last = np.full(x.size, np.nan)

    @remembered_by(white)
    def N(x):
        return np.concatenate(pta.get_ndiag(pta.map_params(x)))

    @remembered_by(shapes)
    def y_and_T(x):
        params = pta.map_params(x)
        delays = [np.broadcast_to(*each) for each in zip(pta.get_delay(params), sizes, strict=True)]
        return data - np.concatenate(delays), linalg.block_diag(*pta.get_basis(params))

    @remembered_by(spectra + shapes)
    def B(x):
        for signal, own in signals:
            if getattr(signal, "basis_params", None) or (x[own] != asked_last[own]).any():
                forget_prior(signal)
        asked_last[:] = x
        phi = pta.get_phi(pta.map_params(x))
        if not isinstance(phi, list):  # the pulsars are correlated
            return phi
        return phi[0] if len(phi) == 1 else np.concatenate(phi)

    def metropolis(indices, log_likelihood):
        """Update each of x[indices] once."""
        height = log_likelihood(x) if indices else None
        for i in indices:
            new = x.copy()
            new[i], log_ratio = propose(rng, parameter_of[i], x[i])
            if log_ratio > -np.inf:
                proposed = log_likelihood(new)
                if np.log(rng.random()) < proposed - height + log_ratio:
                    x[i], height = new[i], proposed

    def log_normal(values, variances):
        if variances.ndim == 2:
            root = linalg.cholesky(variances, lower=True)
            whitened = linalg.solve_triangular(root, values, lower=True)
            return -0.5 * whitened @ whitened - np.log(np.diag(root)).sum()
        return -0.5 * np.sum(values**2 / variances + np.log(variances))

    def inverse(prior):
        return (
            np.diag(1 / prior)
            if prior.ndim == 1
            else linalg.cho_solve(linalg.cho_factor(prior), np.eye(len(prior)))
        )

    def white_log_likelihood(x):
        return log_normal(r[counted], (scale * N(x))[counted])

    def shape_log_likelihood(x):
        y, T = y_and_T(x)
        return -0.5 * np.sum(weights * (y - T @ b) ** 2)

    def spectrum_log_likelihood(x):
        return log_normal(b, B(x))

    y, T = y_and_T(x)
    z, alpha, theta = np.full(n, model == "t"), np.full(n, wide if model == "gaussian-mixture" else 1.0), [m]
    draws, probabilities = [], []
    adaptive = PlainAdaptive(backends, period) if model == "adaptive" else None
    for _ in range(sweeps):
        scale = alpha**z
        counted = ~z if model == "vvh17" else scale < np.inf
        # b
        weights = counted / (scale * N(x))
        root = linalg.cholesky(T.T @ (weights[:, None] * T) + inverse(B(x)))
        b = linalg.cho_solve((root, False), T.T @ (weights * y))
        b += linalg.solve_triangular(root, rng.standard_normal(b.size))
        # The parameters of delays and of T
        if shapes:
            metropolis(shapes, shape_log_likelihood)
            y, T = y_and_T(x)
        r = y - T @ b
        # N, then B
        metropolis(white, white_log_likelihood)
        metropolis(spectra, spectrum_log_likelihood)
        # theta, then z
        p = np.zeros(n)
        if model == "adaptive":
            p, z, alpha = adaptive.update(rng, r, N(x))
            theta = [adaptive.fractions().mean()]
        elif model not in ("t", "none"):
            counts = np.bincount(pulsar_of, z)
            theta = rng.beta(k * m + counts, k * (1 - m) + sizes - counts)
            outlier = 1 / period if model == "vvh17" else normal_density(r, alpha * N(x))
            prior = theta[pulsar_of]
            p = prior * outlier / (prior * outlier + (1 - prior) * normal_density(r, N(x)))
            z = rng.random(n) < p
        # alpha
        if model in ("mixture", "t"):
            alpha = (nu + z * r**2 / N(x)) / rng.chisquare(nu + z)
        draws.append([*x, *theta])
        probabilities.append(p)
    return np.array(draws), np.array(probabilities)
