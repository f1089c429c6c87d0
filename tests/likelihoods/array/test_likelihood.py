"""An array's likelihood is enterprise's, and what cannot be sampled is refused by name."""

import copy

import numpy as np
import pytest
from enterprise.signals import deterministic_signals, gp_signals, parameter, signal_base, utils
from enterprise.signals.parameter import Uniform
from enterprise_extensions import model_orfs, models
from enterprise_extensions.frequentist.optimal_statistic import OptimalStatistic

from enterprise_outliers import (
    Gibbs,
    InputError,
    MarginalisedLikelihood,
    PTALikelihood,
    load_pulsar,
    quick_look,
)
from enterprise_outliers.compare.ptmcmc import ordinary_log_likelihood
from enterprise_outliers.gibbs_outlier import OutlierGibbs
from enterprise_outliers.likelihoods.array.common_prior import IndependentPrior
from enterprise_outliers.likelihoods.array.common_step import log_ratio_of
from enterprise_outliers.likelihoods.array.correlations import hellings_downs
from enterprise_outliers.likelihoods.array.ensemble import Ensemble
from enterprise_outliers.likelihoods.array.optimal_statistic import PairCorrelations
from tests.likelihoods.array.examples import COMMON, SPAN, build_array, common, made_up_array, power_law
from tests.pulsars import Signals, prior_draws, wave


def assert_same_likelihood(pta, points, tolerance=1e-6):
    likelihood = PTALikelihood(pta)
    ours = np.array([likelihood.log_likelihood(point) for point in points])
    theirs = np.array([ordinary_log_likelihood(pta, point) for point in points])
    assert np.ptp(theirs) > 1
    assert np.ptp(ours - theirs) < tolerance


@pytest.mark.parametrize("kind", COMMON)
def test_the_likelihood_is_enterprise_s(kind):
    pta = build_array(kind)
    assert_same_likelihood(pta, prior_draws(pta, 5))


def test_with_a_free_chromatic_index_and_a_delay_in_each_pulsar():
    extra = Signals().chromatic(Uniform(1, 5), "chromatic") + deterministic_signals.Deterministic(
        wave(log10_h=Uniform(-7, -6), phase=Uniform(0, 6)), name="wave"
    )
    pta = build_array("hd", extra=extra)
    assert_same_likelihood(pta, prior_draws(pta, 5))


@pytest.fixture(scope="module")
def epta_pulsars(shared_data):
    names = "J1751-2857", "J1801-1417", "J1910+1256", "J2322+2057"
    pulsars = [load_pulsar(shared_data / f"arrays/epta_dr2new_plus/{name}.feather").pulsar for name in names]
    for pulsar in pulsars:
        pulsar.flags.setdefault("pta", np.full(pulsar.toas.size, "EPTA"))
    return pulsars


def plausible_points(pta, count=4):
    rng, ranges = np.random.default_rng(0), {"efac": (0.9, 1.2), "log10_A": (-15, -13.3), "gamma": (1, 5)}
    ranges |= {"equad": (-7.5, -6), "rho": (-8, -6.3)}

    def draw(p):
        return rng.uniform(*next(own for key, own in ranges.items() if key in p.name), p.size)

    return [{p.name: draw(p) for p in pta.params} for _ in range(count)]


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
@pytest.mark.parametrize(
    ("build", "options"),
    [
        (models.model_2a, {"components": 8, "white_vary": True}),
        (models.model_2a, {"components": 8, "psd": "spectrum", "tm_marg": True}),
        (models.model_3a, {"n_rnfreqs": 10, "n_gwbfreqs": 5, "gamma_common": 13 / 3, "upper_limit": True}),
        (models.model_3a, {"components": 6, "psd": "spectrum", "white_vary": True}),
        (
            models.model_general,
            {"orf": "crn,hd,monopole,dipole", "orf_names": "crn,hd,mono,di", "common_components": 5}
            | {"red_components": 8, "dm_var": True, "dm_components": 6},
        ),
    ],
)
def test_the_models_of_enterprise_extensions(epta_pulsars, build, options):
    noise = {name: value for pulsar in epta_pulsars for name, value in pulsar.noisedict.items()}
    pta = build(epta_pulsars, noisedict=noise, tm_svd=True, **options)
    assert_same_likelihood(pta, plausible_points(pta), tolerance=1e-5)
    result = Gibbs(pta, seed=1).sample(5, chains=1, warmup=10, progress=False)
    assert list(result.samples)[: len(pta.param_names)] == pta.param_names
    assert result.outlier_probability.size == sum(pulsar.toas.size for pulsar in epta_pulsars)


@pytest.mark.parametrize("options", [{"gamma_common": 4.33}, {"n_gwbfreqs": 5, "white_vary": True}])
def test_the_optimal_statistic_is_that_of_enterprise_extensions(epta_pulsars, options):
    noise = {name: value for pulsar in epta_pulsars for name, value in pulsar.noisedict.items()}
    pta = models.model_2a(epta_pulsars, noisedict=noise, components=8, tm_svd=True, **options)
    (point,), array = plausible_points(pta, 1), PTALikelihood(pta)
    theirs = OptimalStatistic(epta_pulsars, pta=pta, gamma_common=options.get("gamma_common"))
    angles, correlations, errors, amplitude, error = theirs.compute_os(point)

    values, equations = array._at(point)
    pairs, unit = PairCorrelations.of(equations, array.prior.spectra(values)[0]), 100 ** point["gw_log10_A"]
    assert np.radians(array.tables["pairs"]["angle_deg"]) == pytest.approx(angles)
    assert pairs.scores / pairs.information == pytest.approx(correlations / unit, rel=1e-6)
    assert pairs.information**-0.5 == pytest.approx(errors / unit, rel=1e-6)
    assert pairs.amplitude(hellings_downs(np.cos(angles))) == pytest.approx((amplitude / unit, error / unit))
    assert pairs.snr_of_pairs(hellings_downs(np.cos(angles))).sum() == pytest.approx(amplitude / error)


def test_the_log_ratio_is_that_of_enterprise_s_two_likelihoods():
    correlated, uncorrelated = build_array("hd"), build_array("curn")
    array = PTALikelihood(uncorrelated).with_correlations("hd")
    for point in prior_draws(correlated, 3):
        expected = ordinary_log_likelihood(correlated, point) - ordinary_log_likelihood(uncorrelated, point)
        assert log_ratio_of(array.prior, *array._at(point))[1] == pytest.approx(expected, abs=1e-7)


def test_the_ensemble_integrates_over_a_prior_with_a_mean():
    pta, rng = build_array("curn"), np.random.default_rng(0)
    _, equations = PTALikelihood(pta)._at(prior_draws(pta, 1)[0])
    means, variances = 1e-6 * rng.standard_normal((4, 6)), 1e-12 * rng.uniform(0.1, 1, (4, 6))
    found = Ensemble.of_one(equations).log_likelihoods(IndependentPrior(means, variances))[:, 0]
    for matrix, own, mean, variance, height in zip(*equations, means, variances, found, strict=True):
        precision, scores, total = matrix[:-1, :-1], matrix[-1, :-1], own + variance
        posterior, pull = precision + np.diag(1 / total), scores + mean / total
        chi2 = matrix[-1, -1] + mean @ (mean / total) - pull @ np.linalg.solve(posterior, pull)
        assert height == pytest.approx(-0.5 * (chi2 + np.linalg.slogdet(posterior * total)[1]), abs=1e-7)


def continuous_wave():
    return deterministic_signals.Deterministic(wave(log10_h=Uniform(-7, -6)("cw_log10_h")), name="cw")


def own_slopes():
    return common(utils.powerlaw(log10_A=Uniform(-15, -13)("gw_log10_A"), gamma=Uniform(2, 5)))


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (continuous_wave, "deterministic signal cw: its parameters cw_log10_h are common"),
        (lambda: common(span=None), "common process gw: its spectrum differs .* one Tspan"),
        (own_slopes, "common process gw: .*_gw_gamma.* belong to single pulsars"),
        (
            lambda: common(orf=lambda: model_orfs.gt_orf(tau=Uniform(-1, 1)("tau"))),
            "correlations have the free parameters tau",
        ),
        (lambda: common(orf=lambda: model_orfs.hd_orf(diag=0.0)), "not positive definite"),
        (
            lambda: gp_signals.FourierBasisGP(power_law("gw"), Tspan=SPAN, name="gw", coefficients=True),
            "common process gw: it has coefficients=True",
        ),
        (
            lambda: Signals().white(efac=Uniform(0.5, 2)("one_efac"), log10_t2equad=None, name="shared"),
            "its parameters one_efac are common to several pulsars",
        ),
        (
            lambda: common(utils.powerlaw(log10_A=Uniform(-15, -13)("A"), gamma=parameter.Constant()("g"))),
            "g is a Constant with no value",
        ),
    ],
)
def test_what_cannot_be_sampled_is_named(signal, message):
    with pytest.raises(InputError, match=message):
        Gibbs(build_array(signal()))


def test_a_process_that_one_pulsar_lacks_is_refused():
    pta = signal_base.PTA([*build_array("hd").pulsarmodels[:3], build_array("nothing").pulsarmodels[3]])
    with pytest.raises(InputError, match=r"must be in every pulsar once, and is not in J0003\+0000"):
        Gibbs(pta)


def test_a_pulsar_given_twice_is_refused():
    pulsars = made_up_array()
    pulsars[2].name = pulsars[1].name
    with pytest.raises(InputError, match=r"holds J0001\+0000 more than once"):
        Gibbs(build_array("curn", pulsars))


def test_bad_data_are_put_down_to_their_pulsar():
    pulsars = made_up_array()
    pulsars[2].toaerrs[3] = 0
    with pytest.raises(InputError, match=r"J0002\+0000"):
        Gibbs(build_array("curn", pulsars))


@pytest.mark.parametrize("function", [quick_look, MarginalisedLikelihood, OutlierGibbs])
def test_what_takes_one_pulsar_says_so(function):
    pta = build_array("curn")
    for given in (pta, PTALikelihood(pta)):
        with pytest.raises(InputError, match="holds 4 pulsars, and this function takes one pulsar at a time"):
            function(given)


def test_one_pulsar_s_likelihood_can_still_be_copied():
    likelihood = PTALikelihood(signal_base.PTA(build_array("hd").pulsarmodels[:1]))
    assert copy.copy(likelihood).parameter_names == likelihood.parameter_names
