"""The usual kinds of model converge on real data, and so does what enterprise_extensions builds."""

from importlib import resources

import numpy as np
import pytest
from enterprise_extensions.models import model_singlepsr_noise

from enterprise_outliers import Gibbs, PTALikelihood, load_pulsar
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from tests.likelihoods.pta.test_likelihood import assert_same_likelihood
from tests.pulsars import MODELS, Signals, prior_draws, signal_base

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")

#: The kinds that are in common use. For the others, the joint-distribution test sets a least rate of mixing.
ON_NANOGRAV = ["free spectrum", "t-process", "non-diagonal prior", "dip, annual, free index"]
ON_EPTA = ["dm, chromatic", "varying basis", "one-TOA epochs"]


@pytest.fixture(scope="module")
def nanograv(shared_data):
    return load_pulsar(shared_data / "pulsars" / "B1855+09_ng9_tempo2.feather").pulsar


@pytest.fixture(scope="module")
def epta(shared_data):
    return load_pulsar(shared_data / "pulsars" / "J1744-1134_epta_dr2.feather").pulsar


def assert_converges(likelihood):
    result = Gibbs(likelihood, seed=1).sample(workers=1, progress=False)
    assert result.converged, result.warnings
    return result


@pytest.mark.slow
@pytest.mark.parametrize("kind", ON_NANOGRAV + ON_EPTA)
def test_kind_of_pta(kind, nanograv, epta):
    signals = Signals(wide=True)
    signals.modes = 30 if kind == "free spectrum" else 5
    # Parts of the data, since the general path is slow.
    if kind in ON_EPTA:
        pulsar = select_rows(
            epta, np.isin(epta.backend_flags, ["JBO.ROACH.1520", "NRT.NUPPI.2539", "EFF.P217.1380"])
        )
    else:
        pulsar = select_rows(
            nanograv,
            (np.arange(nanograv.toas.size) % 4 == 0) & np.char.endswith(nanograv.backend_flags, "_ASP"),
        )
    assert_converges(signal_base.PTA([MODELS[kind](signals)(pulsar)]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["J1903+0327_ng15", "J1744-1134_epta_dr2"])
def test_the_default_model(shared_data, name):
    kind = PulsarKind()
    assert_converges(kind.likelihood(kind.load([shared_data / "pulsars" / f"{name}.feather"])))


@pytest.mark.slow
def test_a_bad_dm_measurement_is_told_from_its_toa(shared_data, tmp_path, monkeypatch):
    monkeypatch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(tmp_path))
    stem = resources.files("pint") / "data/examples/J1614-2230_NANOGrav_12yv3.wb"
    kind = PulsarKind(
        frequencies=10,
        clock_dir=shared_data / "clock",
        ephem_file=resources.files("skyfield_data") / "data/de421.bsp",
    )
    data = kind.load([f"{stem}.gls.par", f"{stem}.tim"])
    flags, count = data.pulsar.flags, data.pulsar.toas.size
    measured, errors = flags["pp_dm"].astype(float), flags["pp_dme"].astype(float)
    bad = np.argsort(errors)[count // 2]
    measured[bad] += 50 * errors[bad]
    flags["pp_dm"] = measured.astype(str)
    pta = kind.likelihood(data).pta
    # enterprise's own wideband likelihood subtracts sums near 1e14, and so keeps about this much.
    assert_same_likelihood(pta, prior_draws(pta, 4), 0.5, rtol=1e-4)
    result = assert_converges(kind.likelihood(data))
    assert result.data["kind"][[bad, count + bad]].tolist() == ["toa", "dm"]
    assert result.outlier_probability[bad] < 0.1 and result.outlier_probability[count + bad] > 0.99


EXTENSIONS = [
    {},
    {"tnequad": True, "tm_marg": True, "upper_limit": True},
    {"psd": "spectrum", "gamma_val": None},
    {"psd": "tprocess"},
    {"dm_var": True, "chrom_gp": True, "chrom_gp_kernel": "diag", "chrom_quad": True, "dm_annual": True},
    {"dm_var": True, "dmgp_kernel": "nondiag", "dm_dt": 200, "dm_expdip": True},
    {"factorized_like": True, "Tspan": 4e8, "gw_components": 5},
    {"red_select": "backend"},
]


@pytest.mark.parametrize("options", EXTENSIONS, ids=str)
def test_enterprise_extensions(options, nanograv):
    pulsar = select_rows(nanograv, np.arange(nanograv.toas.size) % 4 == 0)
    pta = model_singlepsr_noise(pulsar, **{"components": 8, "tm_svd": True} | options)
    likelihood = PTALikelihood(pta)
    assert_same_likelihood(pta, prior_draws(pta, 3), 1e-2, likelihood)
    result = Gibbs(likelihood, seed=1).sample(30, chains=1, warmup=10, progress=False)
    assert all(np.ptp(result.samples[name]) > 0 for name in pta.param_names)


@pytest.mark.slow
def test_enterprise_extensions_converges(epta):
    assert_converges(model_singlepsr_noise(epta, dm_var=True, components=15))
