"""Made-up pulsars to export, and the noise covariances that PINT and tempo2 build from a par file."""

import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
from scipy import linalg

from benchmarks.refit import in_pint
from benchmarks.tempo2_program import call_tempo2
from enterprise_outliers import load_pulsar
from enterprise_outliers.cli import main
from tests.io.pulsars.examples import write
from tests.io.pulsars.tempo2_cases import PAR

NAME = "J0505+2020"
#: The name of the pulsar in the stored runs, whose backends are J1909-3744's.
STORED_PAR = ["PSRJ J0000+0000", *PAR[1:]]
BANDS = ([700, 760, 820, 880], [1250, 1400, 1550, 3000])


def command(*words):
    return main([str(word) for word in words])


def made_up_files(folder, offline, *, flags=("-f A", "-f B"), epochs=40, par=PAR, delays=None):
    """Epochs of four TOAs from two bands in turn, whose residuals are `delays(pulsar)`, or else zero."""
    rows = [
        (Decimal(56000) + Decimal("11.37") * epoch, freq, 0.5 + 0.25 * (epoch % 5), flags[epoch % 2], epoch)
        for epoch in range(epochs)
        for freq in BANDS[epoch % 2]
    ]

    def write_tim(seconds):
        lines = (
            f"obs{epoch}.ar {freq} {mjd + Decimal(shift / 86400):.15f} {error} pks {text}"
            for (mjd, freq, error, text, epoch), shift in zip(rows, seconds, strict=True)
        )
        return write(folder / "p.tim", "FORMAT 1", *lines)

    par = write(folder / "p.par", *par)
    shifts = np.zeros(len(rows))
    for _ in range(2):  # the second pass removes what the Earth's motion leaves of the first
        pulsar = load_pulsar(par, write_tim(shifts), **offline).pulsar
        turns = np.exp(2j * np.pi * pulsar.residuals / pulsar.spin_period)
        shifts -= np.angle(turns / turns[0]) * pulsar.spin_period / (2 * np.pi)
    return par, write_tim(shifts + (delays(pulsar) if delays else 0))


def run(files, out, offline, *options, sweeps=4, warmup=0):
    settings = ["--clock-dir", offline["clock_dir"], "--ephem-file", offline["ephem_file"], "--no-report"]
    chain = ["--sweeps", sweeps, "--warmup", warmup, "--chains", 1, "--seed", 1, "--no-events"]
    assert command("run", *files, "--out", out, *settings, *chain, *options) == 0
    return out


def with_values(result, **values):
    """Put these values in the place of the draws of every parameter whose name ends as given."""
    for ending, value in values.items():
        names = [name for name in result.samples if name.endswith(ending)]
        assert names, ending
        result.samples |= {name: np.full((1, 1), value) for name in names}
    return result


def our_covariance(likelihood, values):
    basis, prior = likelihood.T(values), likelihood.B(values)
    proper = prior < 1e30
    return np.diag(likelihood.N(values)) + (basis[:, proper] * prior[proper]) @ basis[:, proper].T


def pint_covariance(par, tim, offline):
    with in_pint(par, tim, **offline) as (model, toas):
        return np.asarray(model.toa_covariance_matrix(toas), dtype=float)


def tempo2_covariance(par, tim):
    """From the matrices of its fit, in which each coefficient of the noise has one constraint."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        call_tempo2(["-writeres", "-f", str(par), str(tim)], folder, most_toas=1000)
        row, _, entry, whitened = np.loadtxt(folder / "design.matrix").T
        design = entry.reshape(int(row[-1]) + 1, -1)
        covariance = np.diag(whitened.reshape(design.shape)[:, 0] ** -2.0)  # the offset's column is all ones
        if (folder / "constraints.matrix").exists() and (folder / "constraints.matrix").stat().st_size:
            weights = np.loadtxt(folder / "constraints.matrix")[:, 2].reshape(-1, design.shape[1]).sum(axis=0)
            basis = design[:, weights > 0] / weights[weights > 0]
            covariance += basis @ basis.T
    return covariance


def variance_ratios(covariance, reference, pulsar):
    """The least and greatest ratio over all combinations of residuals that the timing fit leaves alone."""
    kept = linalg.null_space((pulsar.Mmat / np.linalg.norm(pulsar.Mmat, axis=0)).T)
    ratios = linalg.eigvalsh(kept.T @ covariance @ kept, kept.T @ reference @ kept)
    return ratios[0], ratios[-1]
