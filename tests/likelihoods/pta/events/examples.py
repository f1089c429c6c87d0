"""A made-up pulsar near the ecliptic, and events written out from their formulas."""

import warnings
from dataclasses import replace

import numpy as np

from enterprise_outliers import Gibbs, PTALikelihood, SamplingWarning, find_events
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar
from enterprise_outliers.likelihoods.pta.noise import waveforms
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta

DAY, YEAR = 86400.0, 365.25
ONSET = 56000.0
#: The pulsar is behind the Sun on this MJD, and every year after and before it.
CONJUNCTION = 56030.0


def pulsar(*, days=180, channels=2, seed=0):
    """Two backends take turns, about every eleven days. The noise is white, with errors of 1 us."""
    rng = np.random.default_rng(seed)
    day = np.repeat(np.arange(days), channels)
    mjds = (55003.3 + 11 * np.arange(days) + rng.integers(-2, 3, days))[day]
    backends = np.where(day % 2, "L", "P")
    freqs = np.where(day % 2, 1400.0, 800.0) * np.tile(np.linspace(1, 1.3, channels), days)
    years = (mjds - ONSET) / YEAR
    planets, angles = np.zeros((day.size, 9, 6)), 2 * np.pi * (mjds - CONJUNCTION) / YEAR
    planets[:, 2, :2] = -499.0 * np.column_stack([np.cos(angles), np.sin(angles)])
    direction = np.array([np.cos(0.15), 0.0, np.sin(0.15)])
    return Pulsar(
        name="J0000+0000",
        toas=mjds * DAY,
        stoas=mjds * DAY,
        residuals=1e-6 * rng.standard_normal(day.size),
        toaerrs=np.full(day.size, 1e-6),
        freqs=freqs,
        Mmat=np.column_stack([years**0, years, years**2, freqs**-2]),
        fitpars=["Offset", "F0", "F1", "DM"],
        backend_flags=backends,
        telescope=np.full(day.size, "gbt"),
        flags={"f": backends},
        pos=direction,
        pos_t=np.tile(direction, (day.size, 1)),
        sunssb=np.zeros((day.size, 6)),
        planetssb=planets,
        theta=np.pi / 2 - 0.15,
        phi=0.0,
        spin_period=0.003,
    )


def delay(kind, psr, onset=ONSET):
    """An event with an S/N of some tens."""
    since = psr.toas / DAY - onset
    if kind == "dip":
        return -8e-6 * (since > 0) * np.exp(-np.abs(since) / 40) * (1400 / psr.freqs) ** 2
    if kind == "bump":
        return 12e-6 * np.exp(-0.5 * (since / 18) ** 2)
    if kind == "step":
        return 5e-6 * (since > 0) * (psr.backend_flags == "L")
    if kind == "glitch":
        return -1e-11 * DAY * np.maximum(since, 0)
    wind = waveforms.solar_wind(psr.freqs, psr.planetssb, psr.sunssb, psr.pos_t)
    return (
        20 * wind if kind == "solar_wind" else 40 * wind * (np.abs(psr.toas / DAY - CONJUNCTION) < YEAR / 2)
    )


def plus(psr, *delays):
    return replace(psr, residuals=psr.residuals + sum(delays))


def run(psr, model="mixture", **options):
    """The likelihood and one short chain."""
    options = {"frequencies": 10} | options
    likelihood = PTALikelihood(standard_pta(psr, options), epoch_outliers="epoch_outliers" in options)
    return likelihood, sampled(likelihood, model)


def sampled(likelihood, model="mixture"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SamplingWarning)
        gibbs = Gibbs(likelihood, model, outlier_range=0.003, seed=1)
        return gibbs.sample(60, chains=1, warmup=120, progress=False)


def scan(psr, model="mixture", **options):
    return find_events(*run(psr, model, **options))
