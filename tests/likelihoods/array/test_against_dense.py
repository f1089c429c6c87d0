"""An array's sweep gives the posterior of the plain one, which takes Phi whole from enterprise."""

import numpy as np
import pytest

from tests.likelihoods.array.examples import SPAN, build_array, made_up_array
from tests.likelihoods.pta.test_against_dense import assert_agreement

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")]


@pytest.mark.parametrize("kind", ["curn", "hd"])
def test_a_made_up_array_with_a_signal_and_outliers(kind):
    pulsars = made_up_array(3)
    for pulsar in pulsars:
        pulsar.residuals += 1.5e-6 * np.sin(4 * np.pi * pulsar.toas / SPAN)
    pulsars[0].residuals[3] += 15e-6
    pulsars[2].residuals[20] -= 4.5e-6
    assert_agreement(build_array(kind, pulsars), "mixture", 3000)
