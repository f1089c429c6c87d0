import numpy as np
import pytest
from scipy import stats

from enterprise_outliers import Gibbs, InputError, PTALikelihood
from enterprise_outliers.compare.ptmcmc import sampler_class
from enterprise_outliers.likelihoods.marginalised import MarginalisedLikelihood
from enterprise_outliers.sampling.convergence import ess_and_rhat
from tests.dropin.examples import SHIFTED, SPIN_PERIOD, pulsar_with_outliers
from tests.pulsars import build_pta, prior_draws

OUTLIER_DENSITIES = {
    "mixture": lambda r, sigma: stats.t.pdf(r, 4, scale=sigma),
    "gaussian-mixture": lambda r, sigma: stats.norm.pdf(r, scale=10 * sigma),
    "vvh17": lambda r, sigma: 1 / SPIN_PERIOD,
    "t": lambda r, sigma: stats.t.pdf(r, 4, scale=sigma),
    "none": lambda r, sigma: 0,
}


@pytest.mark.parametrize("model", OUTLIER_DENSITIES)
def test_the_likelihood_is_the_mixture_of_scipys_densities(model):
    pulsar = pulsar_with_outliers(sigmas=8)
    pta = build_pta("standard", pulsar)
    function, params = MarginalisedLikelihood(pta, model), prior_draws(pta, 1)[0]
    point = function.start(params)[0]
    values = dict(zip(function.param_names, point, strict=True))
    basis, sigma = pta.get_basis(params)[0], np.sqrt(pta.get_ndiag(params)[0])
    residuals = pulsar.residuals - 1e-6 * basis @ point[-basis.shape[1] :]
    theta = values.get("theta", float(model == "t"))
    outlier = theta * OUTLIER_DENSITIES[model](residuals, sigma)
    total = outlier + (1 - theta) * stats.norm.pdf(residuals, scale=sigma)
    assert function.log_likelihood(point) == pytest.approx(np.log(total).sum(), abs=1e-5)
    expected = np.nan if model == "t" else outlier / total
    np.testing.assert_allclose(function.outlier_probability(point), expected, rtol=1e-5)
    assert sorted(np.argsort(np.abs(residuals / sigma))[-2:]) == SHIFTED


@pytest.mark.parametrize(
    "kind",
    [
        "kernel ecorr, marginalising",
        "varying basis",
        "non-diagonal prior",
        "deterministic",
        "other priors",
        "hyperprior",
    ],
)
def test_integrating_b_out_gives_enterprises_posterior(kind):
    """With no outliers the log posterior is quadratic in b, so its integral follows from a few values."""
    function, differences = MarginalisedLikelihood(build_pta(kind), "none"), []
    for params in prior_draws(build_pta(kind), 3):
        pta = build_pta(kind)
        point, covariance = function.start(params)
        count = len(pta.param_names)
        root = np.linalg.cholesky(covariance[count:, count:])
        steps = np.hstack([np.zeros((len(root), count)), root.T])
        centre = function.log_posterior(point)
        ahead = np.array([function.log_posterior(point + step) for step in steps]) - centre
        both = np.array([[function.log_posterior(point + a + b) for a in steps] for b in steps]) - centre
        curvature = ahead[:, None] + ahead - both
        slope = ahead + curvature.diagonal() / 2
        integral = centre + slope @ np.linalg.solve(curvature, slope) / 2
        integral += np.log(root.diagonal()).sum() - np.linalg.slogdet(curvature)[1] / 2
        differences.append(integral - float(pta.get_lnlikelihood(params)) - pta.get_lnprior(params))
    assert np.ptp(differences) < 1e-4


def test_the_priors_of_theta_and_nu():
    pta = build_pta("efac only")
    function = MarginalisedLikelihood(pta, nu="vary", m=0.2, k=10)
    assert function.param_names[:5] == [*pta.param_names, "theta", "nu", "b_0"]
    point = function.start([1.0, 1.0])[0]

    def at(index, value):
        return np.where(np.arange(point.size) == index, value, point)

    change = function.log_prior(at(2, 0.3)) - function.log_prior(at(2, 0.1))
    assert change == pytest.approx(np.diff(stats.beta.logpdf([0.1, 0.3], 2, 8))[0])
    for index, value in ((0, -1.0), (2, 0.0), (2, 1.2), (3, 0.5), (3, 41.0)):
        assert function.log_posterior(at(index, value)) == -np.inf


def test_what_it_refuses():
    with pytest.raises(InputError, match="epoch outliers"):
        MarginalisedLikelihood(PTALikelihood(build_pta("standard"), epoch_outliers=True))
    with pytest.raises(InputError, match="as in param_names"):
        MarginalisedLikelihood(build_pta("efac only")).log_likelihood([1.0, 1.0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*piles up")
@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_ptmcmcsampler_on_it_agrees_with_gibbs(model, tmp_path):
    pta = build_pta("efac only", pulsar_with_outliers(epochs=6, per_epoch=12, sigmas=8))
    function = MarginalisedLikelihood(pta, model, m=0.05)
    start, covariance = function.start([1.0, 1.0])
    sampler = sampler_class()(
        start.size, function.log_likelihood, function.log_prior, covariance, outDir=str(tmp_path), seed=1
    )
    sampler.sample(start, 30_000, burn=1000)
    chain = np.loadtxt(tmp_path / "chain_1.txt")[300:, :-4]
    result = Gibbs(pta, model, m=0.05, seed=1).sample(workers=1, progress=False)

    ess = ess_and_rhat(chain[None])[0]
    assert ess.min() > 200
    for index, (name, row) in enumerate(result.summary().items()):
        error = chain[:, index].std() * np.sqrt(1 / ess[index] + 1 / row["ess"])
        assert abs(chain[:, index].mean() - result.samples[name].mean()) < 4.5 * error, name
    probabilities = np.array([function.outlier_probability(point) for point in chain])
    errors = probabilities.std(axis=0) * np.sqrt(1 / ess.min() + 1 / 400)
    assert np.all(np.abs(probabilities.mean(axis=0) - result.outlier_probability) <= 4.5 * errors + 1e-4)
    assert result.outlier_probability.max() > 0.3
