"""The joint-distribution test of an array's sweep, and of each part of its joint step alone."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from enterprise.signals.parameter import Constant
from scipy import stats

from enterprise_outliers import Gibbs
from enterprise_outliers.likelihoods.array import common_step
from enterprise_outliers.likelihoods.array.common_prior import CommonPrior
from enterprise_outliers.likelihoods.array.common_step import CommonStep, log_ratio_of
from enterprise_outliers.likelihoods.pta.sampler import PTASampler
from enterprise_outliers.mcmc.proposals.t_mixture import TMixture
from enterprise_outliers.sampling.chain import Chain
from tests.geweke import LIMIT, assert_matches_prior
from tests.likelihoods.array.examples import build_array, made_up_array
from tests.likelihoods.pta.test_joint_distribution import EXAMPLES, prior_examples
from tests.pulsars import Signals

WARMUP = 125


def draw_data(rng, pulsar, sampler, scales):
    """New data given the parameters, the scales and the correlated part, which is among the delays."""
    values, setup = sampler.values, pulsar._setup
    prior = setup.full_basis.prior(values)
    coefficients = np.sqrt(np.where(prior < 1e40, prior, 0)) * rng.standard_normal(prior.size)
    noise = np.sqrt(scales * setup.white.variances(values)) * rng.standard_normal(scales.size)
    pulsar.observed += setup.full_basis.matrix(values) @ coefficients + noise - setup.model.residuals(values)


def white_chi2(pulsar, sampler, outliers):
    setup, values = pulsar._setup, sampler.values
    left = setup.model.residuals(values) - setup.full_basis.matrix(values) @ sampler.coefficients()
    return np.sum(left**2 / setup.white.variances(values) / outliers.scales)


def redraw_correlated_part(rng, array, sampler):
    """From its prior, or it and the data would hold each other still."""
    for g, process in zip(sampler.common[0].g, array.prior.processes, strict=True):
        g[:] = rng.multivariate_normal(np.zeros(len(g)), process.correlated_covariance, g.shape[1]).T
    sampler._set_common_priors()


def prior_cdfs(kind, sweeps, *, model="none", fixed_white=True, paired=False):
    """If `paired`, the values that made the data and those drawn from them must also fit them alike."""
    white = Signals().white(efac=Constant(1.0), log10_t2equad=Constant(-7.0)) if fixed_white else None
    pta, rng = build_array(kind, made_up_array(3), white=white), np.random.default_rng(1)
    gibbs = Gibbs(pta, model, m=0.2)
    array, chain = gibbs.likelihood, Chain(gibbs._posterior, seed=2, number=0, warmup=WARMUP)
    draws, sizes_of_g, chi2, gains, count = [], [], [], [], len(pta.param_names)
    for sweep in range(WARMUP + sweeps):
        chain.sweep()
        parts = list(zip(array.pulsars, chain.noise.pulsars, chain.outliers.parts, strict=True))
        if sweep >= WARMUP:
            draws.append(chain.draw())
            sizes_of_g.append(chain.noise.common[0].g.copy())
            chi2.append(sum(white_chi2(*part) for part in parts))
            if paired and sweep > WARMUP:
                gains.append(
                    np.subtract(*(log_ratio_of(array.prior, *array._at(x[:count]))[1] for x in draws[-2:]))
                )
        redraw_correlated_part(rng, array, chain.noise)
        for pulsar, sampler, outliers in parts:
            draw_data(rng, pulsar, sampler, outliers.scales)

    if paired:  # a wrong weight on the correlations hardly shows in any one parameter
        error = np.std(gains) / np.sqrt(array_stats.ess(np.array([gains]), method="mean"))
        assert abs(np.mean(gains)) < LIMIT * error, "not the prior, in the ratio of the likelihoods"
    series, examples = (
        dict(zip(chain.names, np.transpose(draws), strict=True)),
        np.sort(prior_examples(pta), 0),
    )
    cdfs = {n: np.searchsorted(examples[:, i], series[n]) / EXAMPLES for i, n in enumerate(pta.param_names)}
    cdfs["b"] = stats.chi2.cdf(chi2, array.observed.size)
    for name, pulsar in array.parts.items() if model != "none" else []:
        size = pulsar.observed.size
        cdfs[f"{name} theta"] = stats.beta.cdf(series[f"{name}_theta"], 0.2 * size, 0.8 * size)
    for process, g in zip(array.prior.processes, np.swapaxes(sizes_of_g, 0, 1), strict=True):
        variances, directions = np.linalg.eigh(process.correlated_covariance)
        if (spanned := variances > 1e-9).any():
            whitened = directions.T[spanned] @ g[:, :, process.columns] / np.sqrt(variances[spanned, None])
            cdfs[f"g of {process.name}"] = stats.chi2.cdf(np.sum(whitened**2, axis=(1, 2)), whitened[0].size)
    return cdfs


@pytest.fixture
def only_the_joint_step(monkeypatch):
    """Then nothing else moves the red noise."""
    monkeypatch.setattr(PTASampler, "_update_process_hyperparameters", lambda *args: None)


@pytest.mark.slow
def test_the_whole_sweep():
    assert_matches_prior(prior_cdfs("hd", 1000, model="mixture", fixed_white=False))


@pytest.mark.slow
def test_the_whole_sweep_with_fixed_white_noise():
    """The pulsars then update their own processes in only some sweeps."""
    assert_matches_prior(prior_cdfs("curn", 1000))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["curn", "hd spectrum", "hd turnover", "several"])
def test_the_joint_step(only_the_joint_step, kind):
    assert_matches_prior(prior_cdfs(kind, 1000))


def keep_only(monkeypatch, part):
    """The three parts of the joint step each could hide a fault of another."""
    move = CommonStep._move

    def chosen_move(self, rng, values, log_likelihood, **options):
        own = log_likelihood.__qualname__.split(".")
        name = "uncorrelated" if own[1] != "update" else "given g" if own[-1] == "given_g" else "centred"
        if name == part or options.get("adapt"):
            move(self, rng, values, log_likelihood, **options)

    monkeypatch.setattr(CommonStep, "_move", chosen_move)
    monkeypatch.setattr(common_step, "_MOST_TRIALS", 2 * (part == "uncorrelated"))


@pytest.mark.slow
@pytest.mark.parametrize("part", ["given g", "uncorrelated", "centred"])
def test_each_part_of_the_joint_step(monkeypatch, only_the_joint_step, part):
    keep_only(monkeypatch, part)
    assert_matches_prior(prior_cdfs("narrow monopole", 1200, paired=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "attribute", "spoil"),
    [
        (TMixture, "density", lambda _: lambda self, points: np.ones(len(points))),
        (CommonPrior, "draw_correlated_part", lambda right: lambda *args: 0.8 * right(*args)),
        (common_step, "log_ratio_of", lambda right: lambda *args: (right(*args)[0], -right(*args)[1])),
        (PTASampler, "with_new_delays", lambda _: lambda self, begun: begun),
    ],
)
def test_the_test_notices_a_fault(monkeypatch, only_the_joint_step, owner, attribute, spoil):
    monkeypatch.setattr(owner, attribute, spoil(getattr(owner, attribute)))
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs("narrow monopole", 600, paired=True))
