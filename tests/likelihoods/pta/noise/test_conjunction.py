"""The term for one solar conjunction."""

from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import InputError
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.io.pulsars.feather import write_feather
from tests.likelihoods.pta.events.examples import CONJUNCTION, delay, plus, pulsar
from tests.pulsars import prior_draws


def likelihood(folder, psr, t0=CONJUNCTION):
    write_feather(psr, folder / "p.feather")
    (folder / "model.toml").write_text(f'conjunction_1 = {{ kind = "conjunction", t0 = {t0} }}\n')
    kind = PulsarKind(noise_model=folder / "model.toml", dm_noise=False)
    return kind.likelihood(kind.load([folder / "p.feather"]))


def test_it_absorbs_the_wind_of_its_own_year_only(tmp_path):
    psr = pulsar()
    clean = likelihood(tmp_path, psr)
    params = prior_draws(clean.pta, 1)[0]
    params |= {name: -10 if "log10_A" not in name else -18 for name in params if "log10" in name}
    own, every = (
        likelihood(tmp_path, plus(psr, 10 * delay(kind, psr))).log_likelihood(params)
        for kind in ("solar_conjunction", "solar_wind")
    )
    assert own == pytest.approx(clean.log_likelihood(params), abs=1e-6)
    assert every < own - 100


def test_it_needs_toas_and_positions(tmp_path):
    psr = pulsar()
    with pytest.raises(InputError, match="no TOA within half a year"):
        likelihood(tmp_path, psr, 50000)
    with pytest.raises(InputError, match="positions of the Sun"):
        likelihood(tmp_path, replace(psr, sunssb=np.full_like(psr.sunssb, np.nan)))
