"""enterprise_extensions' t-processes and DM kernels: their formulas, likelihoods and steps."""

import logging
from types import SimpleNamespace

import numpy as np
import pytest
from enterprise.signals import gp_priors, gp_signals, parameter, selections, signal_base
from enterprise.signals.parameter import Constant, Uniform
from enterprise_extensions import blocks, gp_kernels

from enterprise_outliers import Gibbs, PTALikelihood, load_pulsar
from enterprise_outliers.likelihoods.pta.linalg import gaussian, pseudo_data
from enterprise_outliers.likelihoods.pta.linalg.pseudo_data import PseudoData
from enterprise_outliers.likelihoods.pta.model import known_kernel
from enterprise_outliers.likelihoods.pta.model.terms import BlackBox
from enterprise_outliers.likelihoods.pta.steps import plan, t_process
from enterprise_outliers.likelihoods.pta.steps.process_step import ProcessStep
from enterprise_outliers.mcmc.importance_resampling import ImportanceResampling
from tests.geweke import assert_matches_prior
from tests.likelihoods.pta.test_against_dense import (
    assert_agreement,
    draw_spectra_in_the_wrong_units,
    wavy_pulsar,
)
from tests.likelihoods.pta.test_joint_distribution import prior_cdfs, without_windows
from tests.likelihoods.pta.test_likelihood import assert_same_likelihood
from tests.pulsars import DAY, MODELS, build_pta, low_band, made_up_pulsar, prior_draws

KERNELS = ["dmx_like", "sq_exp", "periodic", "sq_exp_rfband", "periodic_rfband"]
BLOCKS = {
    **{
        psd: lambda psd=psd: blocks.red_noise_block(psd, components=10)
        for psd in ("tprocess", "tprocess_adapt")
    },
    **{
        name: lambda name=name: blocks.dm_noise_block("nondiag", nondiag_kernel=name, dt=60)
        for name in KERNELS
    },
    "chromatic": lambda: blocks.chromatic_noise_block(dt=60),
}


def periodic(s, name="dm", **options):
    arguments = {"log10_sigma": s.log_white, "log10_ell": Uniform(1.5, 3.5), "log10_p": Constant(0.3)}
    kernel = gp_kernels.periodic_kernel(**arguments, log10_gam_p=Uniform(-1, 1))
    return gp_signals.BasisGP(kernel, gp_kernels.linear_interp_basis_dm(dt=200 * DAY), name=name, **options)


def t_spectrum(s, **options):
    return gp_priors.t_process(log10_A=s.log_amplitude, gamma=s.gamma, **options)


def adaptive_spectrum(s, nfreq):
    alpha = gp_priors.InvGamma(1, 1, size=1)
    return gp_priors.t_process_adapt(log10_A=s.log_amplitude, gamma=3.0, alphas_adapt=alpha, nfreq=nfreq)


SIGNALS = {
    "kernel, red": lambda s: s.red() + periodic(s),
    "kernel alone": periodic,
    "two kernels, t-process": lambda s: (
        periodic(s)
        + periodic(s, "other", combine=False)
        + s.red(t_spectrum(s, alphas=gp_priors.InvGamma(2, 1, size=3)))
        + s.chromatic(4, "chrom")
    ),
    "t-process, shared basis": lambda s: (
        s.red(t_spectrum(s, alphas=gp_priors.InvGamma(1.5, 2, size=3)))
        + s.red(s.power_law(gamma=13 / 3), components=2, name="gw")
    ),
    "adaptive t-process": lambda s: s.red(adaptive_spectrum(s, Uniform(-0.5, 2.5))),
    "adaptive t-process, fixed frequency": lambda s: s.red(adaptive_spectrum(s, Constant(1))),
    "uniform alphas": lambda s: s.red(t_spectrum(s, alphas=Uniform(0.1, 10, size=3))),
    "kernel for a band": lambda s: periodic(s, selection=selections.Selection(low_band)),
}


@pytest.fixture(autouse=True)
def models(monkeypatch):
    # The basis of the rfband kernels gives np.sum a generator, which NumPy 2.4 refuses.
    monkeypatch.setattr(gp_kernels, "np", SimpleNamespace(**vars(np) | {"sum": sum}))
    for name, signals in (SIGNALS | {name: lambda s, b=block: b() for name, block in BLOCKS.items()}).items():
        monkeypatch.setitem(MODELS, name, lambda s, own=signals: MODELS["efac only"](s) + own(s))


def steps_of(likelihood):
    return [type(step).__name__ for step in likelihood._sampler.process_hyperparameters]


@pytest.mark.parametrize("kind", [*BLOCKS, *SIGNALS])
def test_the_fast_path_has_enterprises_prior_and_likelihood(kind, caplog):
    pta = build_pta(kind, made_up_pulsar(epochs=30))
    with caplog.at_level(logging.DEBUG, logger="enterprise_outliers"):
        likelihood = PTALikelihood(pta)
    assert "fast path" in caplog.text
    draws = prior_draws(pta, 6)
    for params in draws:
        expected = np.array(pta.get_phi(params)[0])
        scales = np.diag(expected) if expected.ndim == 2 else expected
        assert np.all(np.abs(likelihood.B(params) - expected) <= 1e-8 * scales)
    assert_same_likelihood(pta, draws, 1e-4, likelihood)


def test_a_kernel_whose_formula_has_changed_is_left_to_enterprise(monkeypatch):
    monkeypatch.setattr(known_kernel, "_YEAR", 365.25 * DAY)
    pta = build_pta("kernel alone")
    likelihood = PTALikelihood(pta)
    assert isinstance(likelihood._model.processes[0].prior, BlackBox)
    assert_same_likelihood(pta, prior_draws(pta, 3), 1e-4, likelihood)


@pytest.mark.parametrize("kind", BLOCKS)
def test_a_known_formula_keeps_the_fingerprint_of_stored_runs(kind, monkeypatch):
    known = PTALikelihood(build_pta(kind)).fingerprint()
    monkeypatch.setattr("enterprise_outliers.likelihoods.pta.model.reading.known_prior", lambda *args: None)
    assert PTALikelihood(build_pta(kind)).fingerprint() == known


def test_alphas_with_another_prior_term_get_no_step_of_their_own(monkeypatch):
    alphas = gp_priors.InvGamma(2, 1, size=3)("alphas")
    own_prior = parameter.Function(
        lambda value, alphas: np.exp(-0.5 * (value + 13) ** 2 / alphas[0]), alphas=alphas
    )
    amplitude = parameter.UserParameter(own_prior, sampler=lambda alphas, size=None: -13.0 + np.random.rand())  # noqa: NPY002
    for log10_A, expected in ((amplitude, False), (Uniform(-14, -13), True)):
        spectrum = gp_priors.t_process(log10_A=log10_A, alphas=alphas)
        monkeypatch.setitem(MODELS, "own", lambda s, own=spectrum: s.white() + s.red(own))
        assert ("TProcessStep" in steps_of(PTALikelihood(build_pta("own")))) == expected


def assert_pseudo_data_are_data(pta, tolerance):
    """Their likelihood must be the plain one of normal equations to which they have been added."""
    likelihood, rng = PTALikelihood(pta), np.random.default_rng(0)
    collapsed, draws = likelihood._sampler.collapsed, prior_draws(pta, 8)
    prior, points = collapsed.basis.process_prior, [likelihood._model.parameters.vector(p) for p in draws]
    gram = collapsed.gram_matrix(points[0], np.ones(likelihood.observed.size))
    equations = collapsed.without_timing_model(collapsed.normal_equations(gram, points[0]).matrix, points[0])
    pseudo = PseudoData(prior, equations)
    u = pseudo.draw(rng, points[0])
    rows = np.column_stack([np.eye(u.size), u]) * np.sqrt(pseudo.delta)[:, None]
    log_likelihood, both = pseudo.log_likelihood(u), equations + rows.T @ rows
    gaps = [
        log_likelihood(at)
        - gaussian.log_evidence(gaussian.whitened(both, prior.roots(at)), prior.variances(at))
        for at in points
    ]
    assert np.ptp(gaps) < tolerance


@pytest.mark.parametrize("kind", ["kernel, red", "two kernels, t-process", "non-diagonal prior"])
def test_the_likelihood_with_pseudo_data(kind):
    assert_pseudo_data_are_data(build_pta(kind), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["periodic", "periodic_rfband"])
def test_a_real_pulsar_whose_dmx_fits_most_of_the_kernel(j1909_feather, kernel):
    model = gp_signals.TimingModel(use_svd=True) + blocks.white_noise_block(vary=True, inc_ecorr=True)
    model += blocks.red_noise_block() + blocks.dm_noise_block("nondiag", nondiag_kernel=kernel)
    pta = signal_base.PTA([model(load_pulsar(j1909_feather).pulsar)])
    assert_same_likelihood(pta, prior_draws(pta, 4), 1e-3)
    assert_pseudo_data_are_data(pta, 1e-3)


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
@pytest.mark.parametrize("kind", ["kernel, red", "t-process", "adaptive t-process"])
def test_a_resumed_run_is_the_same_run(kind, tmp_path):
    def sample(sweeps, **options):
        gibbs = Gibbs(build_pta(kind), seed=1)
        return gibbs.sample(sweeps, chains=1, warmup=110, progress=False, **options).samples

    sample(10, out=tmp_path)
    np.testing.assert_equal(dict(sample(30, out=tmp_path, resume=True)), dict(sample(30)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_a_kernel_agrees_with_the_dense_reference():
    assert_agreement(build_pta("kernel, red", wavy_pulsar()), "mixture", 6000)


def cdfs(monkeypatch, kind, sweeps):
    """The mixture would be fitted to data that change in every sweep, so it is left as it starts."""
    monkeypatch.setattr(ImportanceResampling, "fit", lambda *args: None)
    monkeypatch.setattr(plan, "_ecorr_with_red_noise", lambda *args: [])
    return prior_cdfs(kind, sweeps=sweeps, pulsar=without_windows())  # DMX would fit most of the DM noise


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "steps"),
    [
        ("kernel, red", ["ProcessStep", "ResampledProcessStep"]),
        ("two kernels, t-process", ["TProcessStep", *5 * ["ProcessStep"]]),
        ("t-process, shared basis", ["TProcessStep", "ProcessStep"]),
        ("adaptive t-process", ["TProcessStep", "ProcessStep"]),
    ],
)
def test_joint_distribution(monkeypatch, kind, steps):
    assert steps_of(PTALikelihood(build_pta(kind))) == steps
    assert_matches_prior(cdfs(monkeypatch, kind, 2000))


@pytest.mark.slow
def test_the_step_of_a_t_process_alone(monkeypatch):
    """The usual step of the power law would mend an error of this one."""
    monkeypatch.setattr(ProcessStep, "update", lambda *args, **options: None)
    assert_matches_prior(cdfs(monkeypatch, "t-process", 2000))


@pytest.mark.slow
def test_pseudo_data_as_precise_as_the_data_leave_the_posterior_alone(monkeypatch):
    """The usual ones are too noisy for any error in drawing them to show."""
    monkeypatch.setattr(pseudo_data, "_RIDGES", (1.0,))
    assert_matches_prior(cdfs(monkeypatch, "kernel alone", 3000))


@pytest.mark.slow
def test_pseudo_data_that_are_not_drawn_fail(monkeypatch):
    monkeypatch.setattr(pseudo_data, "_RIDGES", (1.0,))
    monkeypatch.setattr(pseudo_data.PseudoData, "draw", lambda self, *args: 0 * self.delta)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(cdfs(monkeypatch, "kernel alone", 1000))


@pytest.mark.slow
def test_alphas_in_the_wrong_units_fail(monkeypatch):
    draw_spectra_in_the_wrong_units(monkeypatch, t_process)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(cdfs(monkeypatch, "t-process", 2000))
