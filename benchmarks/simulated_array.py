"""Arrays of pulsars with known noise and a known background. They share no code with the search."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from enterprise_outliers._types import FloatArray
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar

DAY, YEAR = 86400.0, 365.25 * 86400
BINARIES = 13 / 3
_SPIN_PERIOD = 0.004


def placed(pulsar: Pulsar, rng: Generator, number: int) -> Pulsar:
    """The pulsar under a new name, at a random place on the sky."""
    x, y, z = position = (direction := rng.standard_normal(3)) / np.linalg.norm(direction)
    angles = {"theta": float(np.arccos(z)), "phi": float(np.arctan2(y, x) % (2 * np.pi))}
    positions = np.tile(position, (pulsar.toas.size, 1))
    return replace(pulsar, name=f"J{number:04d}+00", pos=position, pos_t=positions, **angles)


def small_pulsars(
    rng: Generator,
    count: int,
    *,
    epochs: int = 100,
    per_epoch: int = 3,
    years: float = 12,
    error: float = 3e-7,
) -> list[Pulsar]:
    """Pulsars without any residuals yet. Each has one backend, and errors within a factor 2 of `error`."""
    pulsars = []
    for number in range(count):
        days = np.sort(np.append(rng.uniform(0, 365.25 * years, epochs - 2), [0, 365.25 * years]))
        toas = np.repeat((53000 + days) * DAY, per_epoch) + np.tile(np.arange(per_epoch) * 1e-3, epochs)
        times, size, phase = toas - toas.mean(), toas.size, 2 * np.pi * toas / YEAR
        columns = [np.ones(size), times * _SPIN_PERIOD, times**2, np.sin(phase), np.cos(phase)]
        pulsar = Pulsar(
            name="",
            toas=toas,
            stoas=toas,
            residuals=np.zeros(size),
            toaerrs=error * 2 ** rng.uniform(-1, 1) * rng.uniform(0.7, 1.4, size),
            freqs=np.tile(np.linspace(1200, 1700, per_epoch), epochs),
            Mmat=np.column_stack(columns),
            fitpars=["Offset", "F0", "F1", "RAJ", "DECJ"],
            backend_flags=np.full(size, "L"),
            telescope=np.full(size, "gbt"),
            flags={"f": np.full(size, "L")},
            **{name: np.zeros((size, *shape)) for name, shape in (("sunssb", [6]), ("planetssb", [9, 6]))},
            **{"pos": np.zeros(3), "pos_t": np.zeros((size, 3)), "theta": 0.0, "phi": 0.0},
            spin_period=_SPIN_PERIOD,
        )
        pulsars.append(placed(pulsar, rng, number))
    return pulsars


def power_law(toas: FloatArray, span: float, log10_A: float, gamma: float, normals: FloatArray) -> FloatArray:
    """The delays of a power law whose standardised sine and cosine coefficients are `normals`, (2, modes)."""
    frequencies = np.arange(1, normals.shape[1] + 1) / span
    deviations = 10**log10_A * np.sqrt((frequencies * YEAR) ** -gamma * YEAR**3 / (12 * np.pi**2 * span))
    phases = 2 * np.pi * np.outer(toas, frequencies)
    return np.sin(phases) @ (deviations * normals[0]) + np.cos(phases) @ (deviations * normals[1])


def add_background(
    rng: Generator,
    pulsars: list[Pulsar],
    log10_A: float,
    gamma: float,
    modes: int,
    *,
    correlated: bool = True,
) -> None:
    positions = np.array([pulsar.pos for pulsar in pulsars])
    x = np.clip((1 - positions @ positions.T) / 2, 1e-300, 1)
    correlations = np.where(np.eye(len(x)), 1.0, correlated * (1.5 * x * np.log(x) - x / 4 + 0.5))
    normals = np.tensordot(np.linalg.cholesky(correlations), rng.standard_normal((len(x), 2, modes)), 1)
    span = float(np.ptp(np.concatenate([pulsar.toas for pulsar in pulsars])))
    for pulsar, own in zip(pulsars, normals, strict=True):
        pulsar.residuals += power_law(pulsar.toas, span, log10_A, gamma, own)


def add_red_noise(rng: Generator, pulsar: Pulsar, log10_A: float, gamma: float, modes: int) -> None:
    normals = rng.standard_normal((2, modes))
    pulsar.residuals += power_law(pulsar.toas, float(np.ptp(pulsar.toas)), log10_A, gamma, normals)


def epoch_numbers(pulsar: Pulsar) -> FloatArray:
    order, numbers = np.argsort(pulsar.toas), np.empty(pulsar.toas.size, dtype=int)
    numbers[order] = np.cumsum(np.append(0, np.diff(pulsar.toas[order]) > 1))
    return numbers


def add_white_noise(
    rng: Generator, pulsar: Pulsar, efac: FloatArray | float = 1.0, ecorr: float = 0.0
) -> None:
    epochs = epoch_numbers(pulsar)
    pulsar.residuals += efac * pulsar.toaerrs * rng.standard_normal(epochs.size)
    pulsar.residuals += ecorr * rng.standard_normal(epochs.max() + 1)[epochs]


def throw_off(rng: Generator, pulsar: Pulsar, fraction: float, low: float, high: float) -> FloatArray:
    """Move a fraction of the TOAs by `low` to `high` errors, evenly in the logarithm. Returns which."""
    thrown, size = rng.random(pulsar.toas.size) < fraction, pulsar.toas.size
    pulsar.residuals += (
        thrown * pulsar.toaerrs * rng.choice([-1, 1], size) * low * (high / low) ** rng.random(size)
    )
    return thrown


def shift_epochs(rng: Generator, pulsar: Pulsar, fraction: float, low: float, high: float) -> None:
    """The same for whole epochs, in units of the pulsar's typical error."""
    epochs = epoch_numbers(pulsar)
    count = epochs.max() + 1
    shifts = (
        (rng.random(count) < fraction) * rng.choice([-1, 1], count) * low * (high / low) ** rng.random(count)
    )
    pulsar.residuals += np.median(pulsar.toaerrs) * shifts[epochs]
