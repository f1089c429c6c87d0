"""enterprise caches its signals' results. What we get from it must not depend on what was asked before."""

import numpy as np
import pytest
from enterprise.signals import deterministic_signals, gp_signals, signal_base, utils, white_signals
from enterprise.signals.parameter import Uniform
from enterprise_extensions import blocks
from enterprise_extensions.chromatic.solar_wind import solar_wind

from enterprise_outliers import Gibbs, MarginalisedLikelihood, PTALikelihood, quick_look
from enterprise_outliers.compare.ptmcmc import ordinary_log_likelihood
from enterprise_outliers.sampling.chain import Chain
from tests.pulsars import MODELS, Signals, ephemeris, made_up_pulsar, prior_draws, wave, with_planets

TIMING = gp_signals.TimingModel()


def _one_array_for_every_variance(s):
    class Reusing(s.white(log10_t2equad=None)):
        @signal_base.cache_call("ndiag_params")
        def get_ndiag(self, params):
            variances = 2 * white_signals.efac_ndiag(errors, efac=params[self.param_names[0]])
            vars(self).setdefault("kept", signal_base.ndarray_alt(variances))[:] = variances
            return self.kept[:]

    errors = made_up_pulsar().toaerrs
    return Reusing + s.red() + TIMING


def _beside_a_wave(s, signal):
    other = deterministic_signals.Deterministic(wave(log10_h=s.log_white, phase=Uniform(0, 6)), name="cw")
    return s.white() + signal + other + TIMING


def _common_varying_basis(s):
    basis = utils.createfourierdesignmatrix_red(nmodes=3, Tspan=Uniform(1e8, 2e8))
    return s.white() + gp_signals.BasisCommonGP(s.power_law(), basis, utils.hd_orf(), name="gw") + TIMING


KINDS = MODELS | {
    "ephemeris": lambda s: _beside_a_wave(s, ephemeris()),
    "ephemeris at each TOA": lambda s: _beside_a_wave(s, ephemeris(use_epoch_toas=False)),
    "solar wind": lambda s: _beside_a_wave(
        s, deterministic_signals.Deterministic(solar_wind(n_earth=Uniform(0, 30)), name="sw")
    ),
    "chromatic block": lambda s: (
        s.white() + blocks.chromatic_noise_block("diag", components=3, idx=Uniform(3, 5)) + TIMING
    ),
    "fft": lambda s: s.white() + gp_signals.FFTBasisGP(s.power_law(), nnodes=7) + TIMING,
    "common, varying basis": _common_varying_basis,
    "one array for every variance": _one_array_for_every_variance,
}


def build(kind):
    pulsar = made_up_pulsar() if kind in (*MODELS, "one array for every variance") else with_planets()
    return signal_base.PTA([KINDS[kind](Signals())(pulsar)])


def with_refusals(pta):
    """a, b, a; then a's values with one of b's at a time, as when each proposal in turn is refused."""
    a, b = prior_draws(pta, 2)
    return [a, b, a, *({**a, name: b[name]} for name in [*a, *reversed(a)]), a]


def without_memory(pta):
    """The PTA as it was when built."""
    for owner in (pta.pulsarmodels[0], *pta.pulsarmodels[0].signals):
        for name in [name for name in vars(owner) if name.startswith("_cache_")]:
            delattr(owner, name)
    return pta


@pytest.mark.parametrize("kind", KINDS)
def test_each_point_gives_what_a_new_pta_gives(kind):
    pta, other = build(kind), build(kind)
    points = with_refusals(pta)
    like, fresh = PTALikelihood(pta), PTALikelihood(other)
    methods = ("log_likelihood", "residuals", "T", "N", "B")
    found = [[getattr(like, name)(point) for name in methods] for point in points]
    assert found[2][0] == PTALikelihood(build(kind)).log_likelihood(points[0]) != found[1][0]
    for point, results in zip(points, found, strict=True):
        for name, result in zip(methods, results, strict=True):
            without_memory(other)
            np.testing.assert_array_equal(result, getattr(fresh, name)(point), err_msg=name)


# Under NumPy 2, enterprise cannot evaluate its own method="block".
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "block ecorr"])
def test_so_does_the_ordinary_likelihood(kind):
    pta, other = build(kind), build(kind)
    for point in with_refusals(pta):
        expected = float(np.squeeze(without_memory(other).get_lnlikelihood(point)))
        assert ordinary_log_likelihood(pta, point) == expected


def test_the_users_own_calls_in_between_change_nothing():
    pta = build("ephemeris")
    like, (a, b) = PTALikelihood(pta), prior_draws(pta, 2)
    before = like.log_likelihood(a)
    pta.get_lnlikelihood(b)
    assert like.log_likelihood(a) == before


def test_the_marginalised_likelihood_goes_back_too():
    pta = build("ephemeris")
    like = MarginalisedLikelihood(pta)
    a, b = (like.start(params)[0] for params in prior_draws(pta, 2))
    before, between, after = map(like.log_posterior, (a, b, a))
    assert before == after == MarginalisedLikelihood(build("ephemeris")).log_posterior(a) != between


@pytest.mark.parametrize("kind", ["ephemeris", "one array for every variance", "fast kernel ecorr, svd"])
def test_a_sweep_ends_with_the_residuals_and_variances_of_its_own_values(kind):
    other = build(kind)
    chain, fresh = Chain(Gibbs(build(kind))._posterior, seed=0, number=0, warmup=10), PTALikelihood(other)
    for _ in range(50):
        chain.sweep()
        values = chain.draw()[: len(other.param_names)]
        without_memory(other)
        expected = fresh.residuals(values) - fresh.T(values) @ chain.noise.coefficients()
        np.testing.assert_allclose(chain.noise.residuals, expected, rtol=0, atol=1e-13)
        np.testing.assert_array_equal(chain.noise.variances, fresh.N(values))


def test_a_quick_look_does_not_depend_on_how_the_ephemeris_is_evaluated():
    # The TOAs of an epoch lie within half a second, so the two forms are the same function.
    shared, own = (quick_look(build(kind)) for kind in ("ephemeris", "ephemeris at each TOA"))
    np.testing.assert_allclose(shared.outlier_probability, own.outlier_probability, rtol=1e-4)
