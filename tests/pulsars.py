"""A made-up pulsar, and every kind of enterprise model that the tests put on it or on a real one."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from enterprise.signals import (
    deterministic_signals,
    gp_bases,
    gp_priors,
    gp_signals,
    parameter,
    selections,
    signal_base,
    utils,
    white_signals,
)
from enterprise.signals.parameter import Constant, LinearExp, Normal, TruncNormal, Uniform

from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.likelihoods.pta.noise import waveforms

DAY, YEAR = 86400.0, 365.25 * 86400
BY_BACKEND = selections.Selection(selections.by_backend)


def made_up_pulsar(epochs=12, per_epoch=4, seed=0):
    """Two backends, a DMX window for every three epochs, one epoch of a single TOA, and no order."""
    rng = np.random.default_rng(seed)
    epoch = rng.permutation(np.repeat(np.arange(epochs), per_epoch)[per_epoch - 1 :])
    starts = 55000 * DAY + (np.arange(epochs) // 3 * 12 / epochs + np.arange(epochs) % 3 * 0.02) * YEAR
    toas = starts[epoch] + rng.uniform(0, 0.5, epoch.size)
    freqs = np.where(epoch % 2, 1400.0, 820.0) * rng.uniform(0.8, 1.2, epoch.size)
    backends = np.where(epoch % 2, "L", "P")
    errors = 1e-6 * rng.uniform(0.6, 1.6, epoch.size)
    windows = [epoch // 3 == window for window in range(epochs // 3)]
    names = [f"DMX_{window + 1:04d}" for window in range(len(windows))]
    span = [(toas[rows].min() / DAY - 1, toas[rows].max() / DAY + 1) for rows in windows]
    return SimpleNamespace(
        name="J0000+0000",
        toas=toas,
        stoas=toas,
        residuals=errors * rng.standard_normal(epoch.size),
        toaerrs=errors,
        freqs=freqs,
        backend_flags=backends,
        flags={
            "fe": backends,
            "pp_dm": (10 + 5e-4 * rng.standard_normal(epoch.size)).astype(str),
            "pp_dme": np.full(epoch.size, "5e-4"),
        },
        Mmat=np.column_stack(
            [np.ones(epoch.size), (toas - toas.mean()) / 300, *(w / (2.41e-4 * freqs**2) for w in windows)]
        ),
        fitpars=["Offset", "F0", *names],
        pos=np.array([1.0, 0.0, 0.0]),
        dm=10.0,
        dmx={
            n: {"DMX": 0.0, "DMXR1": a, "DMXR2": b, "fit": True}
            for n, (a, b) in zip(names, span, strict=True)
        },
    )


def with_planets():
    """The made-up pulsar in order of time, as enterprise sorts one, with the planets on circles."""
    pulsar = made_up_pulsar()
    order = np.argsort(pulsar.toas)
    for name in ("toas", "stoas", "residuals", "toaerrs", "freqs", "backend_flags", "Mmat"):
        setattr(pulsar, name, getattr(pulsar, name)[order])
    pulsar.flags = {name: values[order] for name, values in pulsar.flags.items()}
    radii = np.array([0.39, 0.72, 1.0, 1.52, 5.2, 9.6, 19.2, 30.1, 39.5])  # au
    angles = 2 * np.pi * np.outer(pulsar.toas / YEAR, radii**-1.5)
    pulsar.planetssb = np.zeros((order.size, 9, 6))
    pulsar.planetssb[..., 0], pulsar.planetssb[..., 1] = 499 * radii * [np.cos(angles), np.sin(angles)]
    pulsar.sunssb, pulsar.pos = np.zeros((order.size, 6)), np.array([0.8, 0.0, 0.6])
    pulsar.pos_t = np.tile(pulsar.pos, (order.size, 1))
    return pulsar


def ephemeris(width=2e-8, **options):
    """enterprise's ephemeris signal, with two parameters that move the made-up TOAs by microseconds."""
    off = ("d_saturn_mass", "d_uranus_mass", "d_neptune_mass", "jup_orb_elements")
    return deterministic_signals.PhysicalEphemerisSignal(
        Uniform(-width, width)("drift"),
        Uniform(-width, width)("jupiter"),
        **dict.fromkeys(off, False),
        **options,
    )


class Signals:
    """The usual signals. `wide` gives the paper's priors; else they are near the made-up pulsar's noise."""

    def __init__(self, wide=False):
        self.wide = wide
        self.efac = Uniform(0.1, 10) if wide else Uniform(0.7, 1.4)
        self.log_white = Uniform(-10, -4) if wide else Uniform(-7.5, -5.8)
        self.log_amplitude = Uniform(-18, -11) if wide else Uniform(-14, -12.3)
        self.gamma = Uniform(0, 7) if wide else Uniform(1, 5)
        self.modes = 30 if wide else 3

    def white(self, selection=BY_BACKEND, **options):
        options = {"efac": self.efac, "log10_t2equad": self.log_white} | options
        return white_signals.MeasurementNoise(selection=selection, **options)

    def basis_ecorr(self, selection=BY_BACKEND, **options):
        return gp_signals.EcorrBasisModel(self.log_white, selection=selection, **options)

    def kernel_ecorr(self, method, selection=BY_BACKEND, name=""):
        return white_signals.EcorrKernelNoise(self.log_white, selection, method, name)

    def power_law(self, **options):
        return utils.powerlaw(**{"log10_A": self.log_amplitude, "gamma": self.gamma} | options)

    def red(self, spectrum=None, **options):
        return gp_signals.FourierBasisGP(spectrum or self.power_law(), **{"components": self.modes} | options)

    def chromatic(self, index, name):
        basis = gp_bases.createfourierdesignmatrix_chromatic(nmodes=self.modes, idx=index)
        return gp_signals.BasisGP(self.power_law(), basis, name=name)


def low_band(freqs):
    return {"low": freqs < np.median(freqs)}


def everything(toas):
    return {"all": np.ones(toas.size, dtype=bool)}


@parameter.function
def dip(toas, freqs, log10_depth=-6, start=0.5, log10_days=2):
    since = toas - toas.min() - start * np.ptp(toas)
    return (
        -(10**log10_depth) * (since > 0) * np.exp(-np.abs(since) / DAY / 10**log10_days) * (1400 / freqs) ** 2
    )


@parameter.function
def wave(toas, log10_h=-6, phase=0):
    return 10**log10_h * np.sin(2 * np.pi * toas / (1.7 * YEAR) + phase)


@parameter.function
def smooth_kernel(labels, log10_sigma=-6, log10_days=2):
    lags = (labels[:, None] - labels) / DAY / 10**log10_days
    return 100**log10_sigma * (np.exp(-0.5 * lags**2) + 1e-6 * np.eye(labels.size))


@parameter.function
def frequency_dependent_equad(freqs, log10_level=-7):
    return 100**log10_level * (1400 / freqs) ** 2


def _tempo_nest(s):
    return s.white(log10_t2equad=None) + white_signals.TNEquadNoise(s.log_white, BY_BACKEND)


def _overlapping(s):
    whole, band = selections.Selection(everything), selections.Selection(low_band)
    white = s.white() + white_signals.TNEquadNoise(s.log_white, band, name="band")
    return (
        white
        + s.basis_ecorr()
        + s.basis_ecorr(band, name="band_ecorr")
        + s.basis_ecorr(whole, name="all_ecorr")
    )


def _other_priors(s):
    white = s.white(efac=Normal(1.0, 0.1), log10_t2equad=LinearExp(-7.5, -5.8))
    ecorr = gp_signals.EcorrBasisModel(Normal(-6.5, 0.3), selection=BY_BACKEND)
    return white + ecorr + s.red(s.power_law(log10_A=LinearExp(-14, -12.3), gamma=TruncNormal(3, 1, 1, 5)))


def _misleading_names(s):
    white = s.white(efac=s.efac("log10_A"), log10_t2equad=s.log_white("red_noise_gamma"))
    return white + s.red(s.power_law(log10_A=s.log_amplitude("efac"), gamma=s.gamma("log10_ecorr")))


def _one_parameter_twice(s):
    level = s.log_white("level")
    return s.white(log10_t2equad=level) + gp_signals.EcorrBasisModel(level, selection=BY_BACKEND)


def _lone_epochs(s):
    basis = utils.create_quantization_matrix(nmin=1)
    return gp_signals.BasisGP(
        gp_signals.ecorr_basis_prior(log10_ecorr=s.log_white), basis, selection=BY_BACKEND, name="e"
    )


def _non_diagonal(s):
    basis = parameter.function(
        lambda toas: utils.linear_interp_basis(toas, dt=np.ptp(toas) / (s.modes + 1.5))
    )()
    return gp_signals.BasisGP(
        smooth_kernel(log10_sigma=s.log_white, log10_days=Uniform(1, 3)), basis, name="smooth"
    )


def _deterministic(s):
    shape = dip(log10_depth=s.log_white, start=Uniform(0.1, 0.9), log10_days=Uniform(1, 2.5))
    sine = wave(log10_h=s.log_white, phase=Uniform(0, 2 * np.pi))
    return deterministic_signals.Deterministic(shape, name="dip") + deterministic_signals.Deterministic(
        sine, name="cw"
    )


def _own_basis(s):
    waves = gp_bases.createfourierdesignmatrix_red(nmodes=s.modes, Tspan=Uniform(3 * YEAR, 4 * YEAR))
    return gp_signals.BasisGP(s.power_law(), waves, name="own")


def _todays_terms(s):
    depth = parameter.Function(
        waveforms.dip, log10_Amp=s.log_white, t0=Uniform(55100, 55900), log10_tau=Uniform(1, 2.5)
    )
    year = parameter.Function(waveforms.annual, log10_Amp=s.log_white, phase=Uniform(0, 2 * np.pi))
    return (
        s.chromatic(2, "dm")
        + s.chromatic(Uniform(1, 4), "chrom")
        + deterministic_signals.Deterministic(depth, name="dip")
        + deterministic_signals.Deterministic(year, name="annual")
    )


def _wideband(s):
    return gp_signals.WidebandTimingModel(
        dmefac=s.efac,
        log10_dmequad=Uniform(-7, 0) if s.wide else Uniform(-4.5, -3.2),
        dmjump=Uniform(-0.01, 0.01) if s.wide else Uniform(-3e-4, 3e-4),
        selection=BY_BACKEND,
        dmjump_selection=selections.Selection(selections.by_frontend),
    )


_TIMING = gp_signals.TimingModel()
MODELS = {
    "standard": lambda s: s.white() + s.basis_ecorr() + s.red() + _TIMING,
    "temponest": lambda s: _tempo_nest(s) + s.basis_ecorr() + s.red() + _TIMING,
    "efac only": lambda s: s.white(log10_t2equad=None) + _TIMING,
    "no timing model": lambda s: s.white() + s.red(),
    "fixed white": lambda s: (
        s.white(efac=Constant(1.1), log10_t2equad=Constant(-6.5))
        + gp_signals.EcorrBasisModel(Constant(-6.4), selection=BY_BACKEND)
        + s.red(s.power_law(gamma=Constant(13 / 3)))
        + _TIMING
    ),
    "fast kernel ecorr, svd": lambda s: (
        s.white() + s.kernel_ecorr("fast-sherman-morrison") + s.red() + gp_signals.TimingModel(use_svd=True)
    ),
    "kernel ecorr, marginalising": lambda s: (
        gp_signals.MarginalizingTimingModel() + s.white() + s.kernel_ecorr("sherman-morrison") + s.red()
    ),
    "block ecorr": lambda s: s.white() + s.kernel_ecorr("block") + _TIMING,
    "sparse ecorr": lambda s: s.white() + s.kernel_ecorr("sparse") + _TIMING,
    "one-TOA epochs": lambda s: s.white() + _lone_epochs(s) + _TIMING,
    "overlapping": lambda s: _overlapping(s) + s.red() + _TIMING,
    "dm, chromatic": lambda s: s.white() + s.red() + s.chromatic(2, "dm") + s.chromatic(4, "chrom") + _TIMING,
    "band noise": lambda s: (
        s.white() + s.red() + s.red(selection=selections.Selection(low_band), name="band") + _TIMING
    ),
    "shared basis": lambda s: (
        s.white()
        + s.red()
        + gp_signals.FourierBasisCommonGP(s.power_law(gamma=13 / 3), utils.hd_orf(), components=2, name="gw")
        + s.red(s.power_law(gamma=Constant(2.0)), components=2, name="clock")
        + _TIMING
    ),
    "free spectrum": lambda s: (
        s.white()
        + s.basis_ecorr()
        + s.red(
            gp_priors.free_spectrum(
                log10_rho=Uniform(*((-10, -4) if s.wide else (-7.5, -5.8)), size=max(s.modes, 5))
            ),
            components=max(s.modes, 5),
        )
        + s.red(s.power_law(gamma=13 / 3), components=2, name="gw")
        + _TIMING
    ),
    "varying basis": lambda s: s.white() + s.red() + s.chromatic(Uniform(1, 5), "chrom") + _TIMING,
    "own varying basis": lambda s: s.white() + s.red() + _own_basis(s) + _TIMING,
    "dip, annual, free index": lambda s: s.white() + s.basis_ecorr() + _todays_terms(s) + _TIMING,
    "two free indices": lambda s: (
        s.white()
        + s.chromatic(Uniform(1, 3), "dm")
        + s.chromatic(Normal(4, 0.5), "chrom")
        + _deterministic(s)
        + _TIMING
    ),
    "non-diagonal prior": lambda s: s.white() + s.red() + _non_diagonal(s) + _TIMING,
    "turnover": lambda s: (
        s.white()
        + s.red(utils.turnover(log10_A=s.log_amplitude, gamma=s.gamma, lf0=Uniform(-9, -7)))
        + _TIMING
    ),
    "t-process": lambda s: (
        s.white()
        + s.red(gp_priors.t_process(log10_A=s.log_amplitude, alphas=gp_priors.InvGamma(2, 1, size=s.modes)))
        + _TIMING
    ),
    "own white formula": lambda s: (
        s.white()
        + white_signals.WhiteNoise(frequency_dependent_equad(log10_level=s.log_white), name="own")
        + _TIMING
    ),
    "deterministic": lambda s: s.white() + s.red() + _deterministic(s) + _TIMING,
    "other priors": lambda s: _other_priors(s) + _TIMING,
    "hyperprior": lambda s: s.white(efac=Normal(Uniform(0.9, 1.1)("mean_efac"), 0.1)) + _TIMING,
    "misleading names": lambda s: _misleading_names(s) + _TIMING,
    "one parameter twice": lambda s: _one_parameter_twice(s) + _TIMING,
    "wideband": lambda s: s.white() + s.red() + _wideband(s),
}


def build_pta(kind="standard", pulsar=None, wide=False):
    return signal_base.PTA([MODELS[kind](Signals(wide))(pulsar or made_up_pulsar())])


def prior_draws(pta, count, seed=0):
    np.random.seed(seed)  # noqa: NPY002 - enterprise draws from the global stream
    return [parameter.sample(pta.params) for _ in range(count)]


def cut(pulsar, rows):
    """Some rows of a real pulsar, with the offset, spin and DMX columns that still touch a TOA."""
    pulsar = select_rows(pulsar, rows)
    wanted = np.array([name in ("Offset", "F0", "F1", "FD1") or "DMX" in name for name in pulsar.fitpars])
    wanted &= pulsar.Mmat.any(axis=0)
    return replace(pulsar, Mmat=pulsar.Mmat[:, wanted], fitpars=np.array(pulsar.fitpars)[wanted].tolist())
