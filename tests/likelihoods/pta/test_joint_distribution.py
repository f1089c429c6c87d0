"""The joint-distribution test of the pulsar sweep, for every outlier model and every step.

Most steps see an outlier law only through its scales, so a law need not meet every kind of PTA.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from enterprise_outliers import Gibbs, PTALikelihood
from enterprise_outliers.likelihoods.pta.collapsed import CollapsedLikelihood
from enterprise_outliers.likelihoods.pta.linalg import gaussian
from enterprise_outliers.likelihoods.pta.sampler import PTASampler
from enterprise_outliers.likelihoods.pta.steps import (
    backend_directions,
    backend_noise,
    chromatic_index,
    ecorr_and_epoch_indicators,
    plan,
    process_step,
)
from enterprise_outliers.likelihoods.pta.steps.chromatic_surrogate import ChromaticSurrogate
from enterprise_outliers.likelihoods.pta.steps.white_noise import WhiteNoiseStep
from enterprise_outliers.mcmc.importance_resampling import ImportanceResampling
from enterprise_outliers.mcmc.metropolis import Metropolis
from enterprise_outliers.mcmc.proposals.t_mixture import TMixture
from enterprise_outliers.outliers import kernels as outlier_kernels
from enterprise_outliers.outliers.laws.student import StudentMixture
from enterprise_outliers.outliers.sampler import FractionPrior
from enterprise_outliers.sampling.chain import Chain
from tests.geweke import assert_matches_prior
from tests.outliers.adaptive.reference import adaptive_prior_cdfs, binomial_cdf, redraw_some_outliers
from tests.pulsars import MODELS, build_pta, made_up_pulsar

OUTLIER_RANGE = 60e-6
#: The uniform density is that of data within one turn, so the turn must hold the widest Gaussian outlier too.
ADAPTIVE_OUTLIER_RANGE = 100.0
WARMUP = 150
EXAMPLES = 30_000


def prior_examples(pta):
    """Draws from enterprise's own samplers, (EXAMPLES, parameters)."""
    np.random.seed(0)  # noqa: NPY002
    drawn = {}
    for p in sorted(pta.params, key=lambda p: len(p.params)):  # hyperparameters first
        drawn[p.name] = p.prior(func=p._sampler, size=(EXAMPLES, p.size or 1), params=drawn)
    return np.hstack([drawn[p.name] for p in pta.params])


def without_windows():
    pulsar = made_up_pulsar()
    pulsar.Mmat, pulsar.fitpars = pulsar.Mmat[:, :2], pulsar.fitpars[:2]
    return pulsar


def draw_coefficients(rng, like, chain, basis, prior):
    """A new b given the chain's parameters. Any timing coefficients will do: zero."""
    prior[prior >= 1e40] = 0
    if "epochs" in like.tables:
        count, at = len(like.tables["epochs"]["mjd"]), like._setup.basis.epoch_columns
        first = like._setup.full_basis.columns(like._model.ecorr_terms[0])[0]
        mean_variances = 1 / (basis[:, first : first + count].T @ like._model.errors**-2)
        bad = chain.noise.local_prior.added_variances[at] > 0
        prior[first : first + count] = chain.noise.local_prior.scales[at] * (
            prior[first : first + count] + bad * mean_variances
        )
    normal = rng.standard_normal(len(prior))
    if prior.ndim == 2:
        variances, directions = np.linalg.eigh(prior)
        return directions @ (np.sqrt(variances.clip(0)) * normal)
    return np.sqrt(prior) * normal


def draw_data(rng, signal, variances, scales, turn):
    noise = np.sqrt(np.where(np.isinf(scales), 0, scales) * variances) * rng.standard_normal(scales.size)
    return np.where(np.isinf(scales), rng.uniform(-turn / 2, turn / 2, scales.size), signal + noise)


def prior_cdfs(kind="standard", sweeps=1500, epoch_outliers=False, pulsar=None, warmup=WARMUP, **options):
    """The prior CDF of every variable, along a chain that alternates sweeps with new data."""
    pta, rng = build_pta(kind, pulsar), np.random.default_rng(1)
    like = PTALikelihood(pta, epoch_outliers=epoch_outliers)
    turn = ADAPTIVE_OUTLIER_RANGE if options.get("model") == "adaptive" else OUTLIER_RANGE
    gibbs = Gibbs(like, outlier_range=turn, alpha=25, **{"m": 0.2} | options)
    if epoch_outliers:
        like._setup = replace(like._setup, epoch_prior=FractionPrior(0.3, 10))
    chain, law = Chain(gibbs._posterior, seed=2, number=0, warmup=warmup), gibbs._posterior.law
    draws, chi2, scale_cdf, indicator_cdf, epoch_cdf = [], [], [], [], []
    adaptive, names = [], pta.param_names
    for sweep in range(warmup + sweeps):
        chain.sweep()
        outliers, values = chain.outliers, chain.noise.values[: len(names)]
        basis, variances, residuals = like.T(values), like.N(values), like.residuals(values)
        if sweep >= warmup:
            if law.name == "adaptive":
                adaptive.append(adaptive_prior_cdfs(rng, outliers))
            draws.append(chain.draw())
            left = residuals - basis @ chain.noise.coefficients()
            finite = np.isfinite(outliers.scales)
            chi2.append(((left**2 / variances / outliers.scales).sum(), finite.sum()))
            indicator_cdf.append((outliers.indicators.sum(), outliers.indicators.size, outliers.theta))
            if isinstance(law, StudentMixture) and outliers.indicators.any():
                nu = law.degrees_of_freedom(outliers.law_values)
                scale_cdf.append(
                    ((nu / outliers.scales[outliers.indicators]).sum(), nu * outliers.indicators.sum())
                )
            if epoch_outliers:
                own = chain.noise.local_prior
                epoch_cdf.append(
                    (np.count_nonzero(own.added_variances), len(like.tables["epochs"]["mjd"]), own.theta)
                )
        if law.name == "adaptive":
            redraw_some_outliers(rng, outliers)
        fit = basis @ draw_coefficients(rng, like, chain, basis, like.B(values))
        like.observed[:] = draw_data(rng, like.observed - residuals + fit, variances, outliers.scales, turn)

    series = dict(zip(chain.names, np.transpose(draws), strict=True))
    examples = np.sort(prior_examples(pta), axis=0)
    cdfs = {name: np.searchsorted(examples[:, i], series[name]) / EXAMPLES for i, name in enumerate(names)}
    cdfs["b"] = stats.chi2.cdf(*np.transpose(chi2))
    if adaptive:
        cdfs |= {name: [row[name] for row in adaptive] for name in adaptive[0]}
    elif "theta" in series:
        prior = gibbs._posterior.fraction_prior
        cdfs["theta"] = stats.beta.cdf(series["theta"], prior.k * prior.m, prior.k * (1 - prior.m))
        cdfs["z"] = [binomial_cdf(rng, *row) for row in indicator_cdf]
    if "nu" in series:
        cdfs["nu"] = (series["nu"] - 1) / 39
    if scale_cdf:
        cdfs["alpha"] = stats.chi2.cdf(*np.transpose(scale_cdf))
    if epoch_outliers:
        cdfs |= {
            "theta_epoch": stats.beta.cdf(series["theta_epoch"], 3, 7),
            "epoch z": [binomial_cdf(rng, *row) for row in epoch_cdf],
        }
    return cdfs


LAWS = {
    "standard": {"model": "mixture"},
    "one-TOA epochs": {"model": "mixture", "nu": "vary", "k": 8},
    "block ecorr": {"model": "gaussian-mixture"},
    "efac only": {"model": "t", "nu": "vary"},
    "kernel ecorr, marginalising": {"model": "vvh17", "m": 0.1},
    "fixed white": {"model": "none"},  # which keeps one Gram matrix for all sweeps
    "sparse ecorr": {"epoch_outliers": True},
}
#: Kinds that need no test of their own, each with one that takes the same steps and has a test below.
SAME_STEPS = {
    "fast kernel ecorr, svd": "standard",
    "turnover": "shared basis",
    "band noise": "dm, chromatic",
    "deterministic": "two free indices",
    "varying basis": "two free indices",
}
#: Kinds that have a stricter test, below or in `test_kernels_and_t_processes.py`.
STRICTER = ("dip, annual, free index", "other priors", "t-process")


@pytest.mark.parametrize("kind", LAWS, ids=lambda kind: f"{LAWS[kind]} on {kind}")
def test_outlier_model(kind):
    assert_matches_prior(prior_cdfs(kind, **LAWS[kind]))


@pytest.mark.slow
def test_the_adaptive_model():
    assert_matches_prior(prior_cdfs(model="adaptive", sweeps=3000))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in MODELS if kind not in (*LAWS, *SAME_STEPS, *STRICTER)])
def test_kind_of_pta(kind):
    assert_matches_prior(prior_cdfs(kind))


@pytest.mark.parametrize("kind", SAME_STEPS)
def test_a_kind_that_is_left_out_has_no_step_of_its_own(kind):
    def steps(kind):
        sampler = PTALikelihood(build_pta(kind))._sampler
        lists = [own for own in vars(sampler).values() if isinstance(own, list)]
        return {type(step) for own in lists for step in own}

    assert steps(kind) and steps(kind) <= steps(SAME_STEPS[kind])


@pytest.mark.slow
@pytest.mark.parametrize("move", ["resampling", "swap"])
def test_each_move_of_a_free_index_with_little_help(monkeypatch, move):
    assert_matches_prior(free_index_cdfs(monkeypatch, move))


def free_index_cdfs(monkeypatch, move, sweeps=5000):
    """The steps on the spectra alone would mend an error of this one, so they are made rare."""
    steps = PTASampler._update_process_hyperparameters
    chance = 0.1
    monkeypatch.setattr(
        PTASampler,
        "_update_process_hyperparameters",
        lambda self, rng, *rest: steps(self, rng, *rest) if rng.random() < chance else None,
    )
    monkeypatch.setattr(plan, "_ecorr_with_red_noise", lambda *args: [])
    monkeypatch.setattr(chromatic_index, "_PLAIN_PROBABILITY", float(move != "resampling"))
    # The data change in every sweep, so a surrogate made of some is of use only if it says little.
    surrogate = ChromaticSurrogate.log_likelihood
    monkeypatch.setattr(ChromaticSurrogate, "log_likelihood", lambda *args: 0.1 * surrogate(*args))
    monkeypatch.setattr(chromatic_index, "_CANDIDATES_EACH", 1)
    if move != "swap":
        monkeypatch.setattr(
            chromatic_index.ChromaticIndexStep,
            "_swap_spectra",
            lambda self, rng, values, equations: self._collapsed.log_evidence(equations.matrix, values),
        )
    return prior_cdfs("dip, annual, free index", sweeps=sweeps)


@pytest.mark.slow
def test_resampling_with_the_wrong_weights_fails(monkeypatch):
    monkeypatch.setattr(TMixture, "density", lambda self, points: np.ones(len(points)))
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(free_index_cdfs(monkeypatch, "resampling", sweeps=1500))


@pytest.mark.slow
def test_the_joint_step_of_the_spectra_alone(monkeypatch):
    """Its mixture is fitted to data that change in every sweep, so it is left as it starts."""
    monkeypatch.setattr(process_step.ProcessStep, "_move", lambda *args: None)
    monkeypatch.setattr(ImportanceResampling, "fit", lambda *args: None)
    assert_matches_prior(prior_cdfs("dm, chromatic", sweeps=3000))


@pytest.mark.slow
def test_the_swap_of_equad_and_ecorr_under_unequal_priors():
    assert_matches_prior(prior_cdfs("other priors", sweeps=3000))


def use_only(monkeypatch, kind):
    """Leave white noise and ECORR to one kind of step, whose errors the others would mend."""
    monkeypatch.setattr(plan, "_HIGH_LEVERAGE", 0.0)
    if kind != "numbered":
        monkeypatch.setattr(WhiteNoiseStep, "update", lambda *args, **options: None)
        monkeypatch.setattr(ecorr_and_epoch_indicators, "slice_sample_ecorrs", lambda *args: None)
    if kind == "backend and red noise":  # the plan keeps that step for priors that cannot be compiled
        slow = plan._slowly_mixing_backends
        monkeypatch.setattr(plan, "_slowly_mixing_backends", lambda *args: ([], slow(*args)[0]))
    else:
        monkeypatch.setattr(PTASampler, "_update_backend_and_red_noise", lambda *args: None)
    if kind == "numbered":
        monkeypatch.setattr(plan, "_slowly_mixing_backends", lambda *args: ([], []))
    monkeypatch.setattr(backend_directions, "_HIGH_LEVERAGE", 0.0 if kind == "directions" else np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "pulsar"), [("mixture", without_windows), ("vvh17", made_up_pulsar)])
@pytest.mark.parametrize("kind", ["numbered", "backend noise", "directions", "backend and red noise"])
def test_each_step_of_the_white_noise_alone(monkeypatch, kind, model, pulsar):
    use_only(monkeypatch, kind)
    # A step alone crosses the prior slowly, and its proposal must have seen all of it.
    assert_matches_prior(prior_cdfs(pulsar=pulsar(), model=model, sweeps=4000, warmup=600))


@pytest.mark.slow
@pytest.mark.parametrize(("model", "sweeps"), [("mixture", 1500), ("adaptive", 3000)])
def test_the_extra_steps_after_a_slow_warm_up(monkeypatch, model, sweeps):
    monkeypatch.setattr("enterprise_outliers.likelihoods.pta.sampler.MANY_COEFFICIENTS", 0)
    monkeypatch.setattr(Metropolis, "mixed_slowly", lambda self: True)
    assert_matches_prior(prior_cdfs(model=model, sweeps=sweeps, epoch_outliers=True))


def _scales_without_the_datum(self, rng, chi2, **values):
    return (self.nu + chi2) / rng.chisquare(self.nu, size=chi2.size)


def _fraction_without_the_inliers(self, rng, outliers, total):
    return rng.beta(self.k * self.m + outliers, self.k * (1 - self.m))


def _mean_for_a_draw(original):
    class Zeros:
        standard_normal = staticmethod(np.zeros)

    return lambda rng, equations, variances: original(Zeros, equations, variances)


def _ecorr_blind_to_the_data(original):
    def broken(rng, values, ecorrs, conditional, epochs):
        original(rng, values, ecorrs, conditional._replace(scores=0 * conditional.scores), epochs)

    return broken


def _variances_too_large(original):
    return lambda self, black_box_variances, scales: original(self, black_box_variances, 1.2 * scales)


def _residuals_too_large(original):
    return lambda self, rng, values, r, *rest, **options: original(
        self, rng, values, 1.1 * r, *rest, **options
    )


def _directions_held_too_loosely(original):
    return lambda *args: 0.7 * original(*args)


BREAKAGES = {
    "alpha": (StudentMixture, "draw_scales", lambda _: _scales_without_the_datum),
    "theta": (FractionPrior, "draw_fraction", lambda _: _fraction_without_the_inliers),
    "z": (outlier_kernels, "outlier_probability", lambda original: lambda *args: original(*args) ** 1.2),
    "b": (gaussian, "draw", _mean_for_a_draw),
    "red noise": (
        gaussian,
        "log_evidence",
        lambda f: lambda equations, variances: f(equations, 4 * variances),
    ),
    "theta with z summed out": (
        outlier_kernels,
        "slice_sample_fraction",
        lambda f: lambda rng, theta, a, b, probability: f(rng, theta, 1.2 * a, b, probability),
    ),
    "white noise": (WhiteNoiseStep, "update", _residuals_too_large),
    "ecorr": (ecorr_and_epoch_indicators, "slice_sample_ecorrs", _ecorr_blind_to_the_data),
    "backend noise": (backend_noise._Backend, "covariance", _variances_too_large),
    "directions": (backend_directions.BackendDirections, "normal_equations", _directions_held_too_loosely),
    "backend and red noise": (
        CollapsedLikelihood,
        "contribution",
        lambda f: lambda *args: (f(*args)[0], 0.0),
    ),
    "epoch z": (
        ecorr_and_epoch_indicators,
        "draw_indicators",
        lambda f: lambda u, theta, *rest: f(u, 0.7 * theta, *rest),
    ),
}
#: These need a test of the usual length. The others show in a third of it.
SUBTLE = ("b", "theta with z summed out", "white noise", "directions")


@pytest.mark.parametrize(
    "name", [n if n == "alpha" else pytest.param(n, marks=pytest.mark.slow) for n in BREAKAGES]
)
def test_a_broken_conditional_fails(name, monkeypatch):
    use_only(
        monkeypatch, name if name in ("backend noise", "directions", "backend and red noise") else "numbered"
    )
    owner, attribute, spoil = BREAKAGES[name]
    monkeypatch.setattr(owner, attribute, spoil(getattr(owner, attribute)))
    sweeps = 1500 if name in SUBTLE else 500
    cdfs = prior_cdfs(sweeps=sweeps, pulsar=without_windows(), epoch_outliers=name == "epoch z")
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(cdfs)
