"""Small pulsars with noise lines, and the model that the commands make of them."""

import numpy as np

from enterprise_outliers import PTALikelihood
from enterprise_outliers.analysis.noise_model import NoiseSettings
from tests.io.pulsars.examples import write
from tests.io.pulsars.tempo2_cases import PAR, TOAS

#: A par file that does not show which program it is for, and the first lines of those that do.
PLAIN_PAR = [line for line in PAR if line.split()[0] != "EPHVER"]
FOR_PINT, FOR_TEMPO2 = "# Format: pint", "EPHVER 5"


def write_tim(folder):
    """60 TOAs. -group has two values and -sys three, and every fifth TOA has a twin in its epoch."""
    lines = [f"{line} -group {'AB'[row % 2]} -sys s.{row % 3}" for row, line in enumerate(TOAS)]
    return write(folder / "p.tim", "FORMAT 1", *lines, *lines[::5])


def write_par(folder, lines, name="p"):
    return write(folder / f"{name}.par", *lines.split(";"), *PLAIN_PAR)


def model_of(data, **options):
    return NoiseSettings(options).model(data)


def covariance(model):
    """Of a model with no parameter left to sample, without the timing model."""
    assert not model.pta.params
    likelihood = PTALikelihood(model.pta)
    basis, variances = likelihood.T({}), likelihood.B({})
    noise = variances < 1e30
    return np.diag(likelihood.N({})) + (basis[:, noise] * variances[noise]) @ basis[:, noise].T
