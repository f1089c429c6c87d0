# ruff: noqa: NPY002 - the old interface is seeded through NumPy's global stream
from dataclasses import replace

import numpy as np
import pytest
from enterprise.pulsar import Pulsar

from enterprise_outliers import InputError, load_result
from enterprise_outliers.hmc_outlier import OutlierHMC
from tests.dropin.examples import SHIFTED, SPIN_PERIOD, pulsar_with_outliers

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")


def test_probabilities_and_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pulsar = pulsar_with_outliers()
    np.random.seed(0)
    probability = OutlierHMC(replace(pulsar, backend_flags=np.full(pulsar.toas.size, "L")), "out", 200, 0)
    assert np.flatnonzero(probability > 0.1).tolist() == SHIFTED
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert (tmp_path / "out" / "outliers.txt").read_text().splitlines() == [
        f"TOA Index {index}: Outlier Probability {probability[index]}" for index in SHIFTED
    ]
    for plot in ("residuals", "corner"):
        assert (tmp_path / "out" / f"J0000+0000-{plot}.pdf").read_bytes().startswith(b"%PDF")
    result = load_result(tmp_path / "out" / "chains_J0000+0000")
    assert result.chains * result.sweeps == 200
    assert (result.model, result.settings["m"], result.settings["k"]) == ("vvh17", 0.5, 2)
    assert result.settings["reach"] == pytest.approx(SPIN_PERIOD)


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match="Expected an enterprise pulsar"):
        OutlierHMC("J1909.par", tmp_path)
    pulsar = pulsar_with_outliers()
    with pytest.raises(InputError, match="needs the spin period"):
        OutlierHMC(replace(pulsar, Mmat=pulsar.Mmat[:, :1], fitpars=["Offset"]), tmp_path, None, None)
    with pytest.raises(InputError, match="Nsamples is 0"):
        OutlierHMC(pulsar, tmp_path, 0)


@pytest.mark.slow
def test_a_pulsar_that_enterprise_read_from_a_feather_file(j1909_feather, tmp_path):
    pulsar = Pulsar(str(j1909_feather))
    np.random.seed(0)
    probability = OutlierHMC(pulsar, tmp_path, 400, 0)
    assert set(pulsar.backend_flags[probability > 0.9]) == {"Rcvr_800_GASP"}
