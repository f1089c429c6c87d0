"""The EPTA's 25 pulsars with their published noise, against a separate implementation of the same model."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from benchmarks.search_speed import CROSS_CHECK, array_pta
from enterprise_outliers import Gibbs, hellings_downs_evidence
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from tests.geweke import LIMIT
from tests.search.examples import MODEL, search, summary_of

#: Its figures. They are taken to be no more precise than ours.
MEDIANS, BAYES_FACTOR, ERROR = {"gw_log10_A": -14.34, "gw_gamma": 3.63}, 45, 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_the_cross_check(shared_data):
    kind, paths = (
        PulsarKind(noise_model=CROSS_CHECK),
        sorted(shared_data.glob("arrays/epta_dr2new_plus/*.feather")),
    )
    pta = array_pta([kind.noise_model(kind.load([path])) for path in paths], 9, correlated=False)
    result = Gibbs(pta, "none", seed=1).sample(250, chains=1, warmup=100, progress=False)
    for name, median in MEDIANS.items():
        below = (result.samples[name] < median).astype(float)
        assert abs(below.mean() - 0.5) < LIMIT * np.sqrt(2 * 0.25 / array_stats.ess(below, method="mean"))
    found = hellings_downs_evidence(result)
    error = np.hypot(found["error"], ERROR / BAYES_FACTOR / np.log(10))
    assert abs(found["log10_bayes_factor"] - np.log10(BAYES_FACTOR)) < LIMIT * error


def test_each_pulsar_has_its_own_solar_wind(shared_data, tmp_path):
    names, options = (
        ("J1751-2857", "J1801-1417"),
        ["--sweeps", 8, "--warmup", 2, "--chains", 1, "--no-report"],
    )
    for name in names:
        (tmp_path / f"{name}.feather").symlink_to(
            shared_data.resolve() / f"arrays/epta_dr2new_plus/{name}.feather"
        )
    assert search(tmp_path, tmp_path / "out", *MODEL, *options, "--solar-wind") == 0
    assert {f"{name}_n_earth" for name in names} <= summary_of(tmp_path / "out")["parameters"].keys()
