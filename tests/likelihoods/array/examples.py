"""A small made-up array, and the common processes that the tests put on it."""

import numpy as np
from enterprise.signals import gp_priors, gp_signals, parameter, signal_base, utils
from enterprise.signals.parameter import LinearExp, Uniform

from tests.pulsars import YEAR, Signals, made_up_pulsar

SPAN = 12 * YEAR
MODES = 3


def made_up_array(count=4, seed=0):
    """Pulsars near each other, so that Hellings-Downs correlations matter, but for one that is far off."""
    rng = np.random.default_rng(seed)
    pulsars = [
        made_up_pulsar(epochs=12 + 3 * (number % 2), per_epoch=3, seed=seed + number)
        for number in range(count)
    ]
    for number, pulsar in enumerate(pulsars):
        direction = np.array([1.0 if number else -1.0, 0, 0]) + 0.15 * rng.standard_normal(3)
        pulsar.name, pulsar.pos = f"J{number:04d}+0000", direction / np.linalg.norm(direction)
        # Without DMX, which would absorb most of a slow process.
        pulsar.Mmat, pulsar.fitpars, pulsar.dmx = pulsar.Mmat[:, :2], pulsar.fitpars[:2], None
    return pulsars


def power_law(name):
    return utils.powerlaw(
        log10_A=Uniform(-15, -13.2)(f"{name}_log10_A"), gamma=Uniform(2, 5)(f"{name}_gamma")
    )


def common(spectrum=None, orf=None, name="gw", span=SPAN):
    options = {"components": MODES, "Tspan": span, "name": name}
    if orf is None:
        return gp_signals.FourierBasisGP(spectrum or power_law(name), **options)
    return gp_signals.FourierBasisCommonGP(spectrum or power_law(name), orf(), **options)


def free_spectrum():
    return gp_priors.free_spectrum(log10_rho=Uniform(-7.5, -5.7, size=MODES)("gw_log10_rho"))


def turnover():
    """It also has the amplitude's prior of an upper limit."""
    return utils.turnover(log10_A=LinearExp(-15, -13.2)("gw_log10_A"), lf0=Uniform(-9, -8)("gw_lf0"))


def fixed():
    return utils.powerlaw(log10_A=parameter.Constant(-13.8)("gw_log10_A"), gamma=13 / 3)


COMMON = {
    "curn": lambda: common(),
    "hd": lambda: common(orf=utils.hd_orf),
    "curn spectrum": lambda: common(free_spectrum()),
    "hd spectrum": lambda: common(free_spectrum(), utils.hd_orf),
    "hd turnover": lambda: common(turnover(), utils.hd_orf),
    "hd fixed": lambda: common(fixed(), utils.hd_orf),
    "monopole": lambda: common(orf=utils.monopole_orf),
    "narrow monopole": lambda: common(
        utils.powerlaw(log10_A=Uniform(-13.8, -13.3)("gw_log10_A"), gamma=13 / 3), utils.monopole_orf
    ),
    "several": lambda: (
        common(orf=utils.hd_orf)
        + common(orf=utils.dipole_orf, name="dipole")
        + common(name="crn", span=0.7 * SPAN)
    ),
    "nothing": lambda: None,
}


def build_array(kind="hd", pulsars=None, *, extra=None, white=None):
    """Of the pulsars' red noises, the first has the common frequencies, and the last is missing."""
    signals, shared, models = Signals(), COMMON[kind]() if isinstance(kind, str) else kind, []
    pulsars = pulsars or made_up_array()
    for number, pulsar in enumerate(pulsars):
        model = (white or signals.white()) + gp_signals.TimingModel(use_svd=True)
        if number < len(pulsars) - 1:
            spectrum = utils.powerlaw(log10_A=Uniform(-15, -13), gamma=Uniform(2, 5))
            model += gp_signals.FourierBasisGP(spectrum, components=4, Tspan=None if number else SPAN)
        if number == 1 and white is None:
            model += signals.basis_ecorr()
        for signal in (shared, extra):
            model = model + signal if signal else model
        models.append(model(pulsar))
    return signal_base.PTA(models)
