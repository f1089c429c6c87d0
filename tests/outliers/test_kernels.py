"""The compiled passes over the data, against the laws' own densities."""

import numpy as np
import pytest

from enterprise_outliers.outliers import kernels
from enterprise_outliers.outliers.fraction import FractionPrior
from enterprise_outliers.outliers.law import Points
from enterprise_outliers.outliers.laws.gaussian import GaussianMixture, NoOutliers
from enterprise_outliers.outliers.laws.student import Student, StudentMixture
from enterprise_outliers.outliers.sampler import OutlierSampler

RESIDUALS = 1e-6 * np.array([0.0, 0.3, -1.5, 4.0, -30.0, 1e4])
VARIANCES = 1e-12 * np.array([1.0, 0.1, 2.0, 1.0, 5.0, 1.0])


def sampler(law):
    return OutlierSampler(np.random.default_rng(0), law, FractionPrior(0.02, 100), RESIDUALS)


@pytest.mark.parametrize("law", [StudentMixture(), StudentMixture("vary"), Student(1), NoOutliers()], ids=str)
def test_the_one_pass_likelihood_is_the_law_s(law):
    outliers = sampler(law)
    for own in np.arange(RESIDUALS.size)[:, None]:
        found = kernels.log_student_mixture(
            RESIDUALS[own] ** 2, VARIANCES[own], *outliers.as_student_mixture()
        )
        assert found == pytest.approx(outliers.log_density(RESIDUALS, VARIANCES)[own[0]], rel=1e-12)


def test_another_law_does_not_pass_for_student_s():
    assert sampler(GaussianMixture()).as_student_mixture() is None


def test_the_probabilities_follow_the_fraction():
    points = Points.of(RESIDUALS, VARIANCES, RESIDUALS)
    densities = points.chi2, points.log_peak, StudentMixture().log_density(points)
    probability = kernels.outlier_probability(*densities, 0.02)
    theta = kernels.slice_sample_fraction(np.random.default_rng(0), 0.02, 2.0, 98.0, probability)
    assert theta != 0.02
    np.testing.assert_allclose(probability, kernels.outlier_probability(*densities, theta), rtol=1e-12)
