import numpy as np
from scipy import stats

from enterprise_outliers.simulate import Injection, PulsarSimulator
from enterprise_outliers.simulate.clipping import Clipping


def test_a_trend_and_wrong_errors_leave_the_sigmas_gaussian():
    rng, times, groups = np.random.default_rng(1), np.linspace(0, 1, 4000), np.arange(4000) % 2
    errors, normal = rng.uniform(1, 2, 4000), rng.standard_normal(4000)
    values = 300 * times**4 + 50 * groups + errors * np.where(groups, 3, 1) * normal
    values[::100] = 1e5
    sigmas = Clipping(times, errors, groups, np.eye(2)[groups]).sigmas(values)
    assert sigmas[::100].min() > 1000
    assert stats.kstest(np.delete(sigmas, np.s_[::100]), stats.halfnorm.cdf).pvalue > 1e-3


def test_shifted_epochs_stand_out(pulsar):
    simulation = PulsarSimulator(pulsar, Injection("epochs", share=0.06, shift=50)).draw(2)
    assert np.median(simulation.clipping[simulation.is_outlier]) > 3 > np.median(simulation.clipping)
