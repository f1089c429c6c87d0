"""The commands' noise model, and adding a term to it."""

import subprocess
import sys

import pytest

from enterprise_outliers import InputError, PTALikelihood
from enterprise_outliers.likelihoods.pta import noise
from enterprise_outliers.likelihoods.pta.noise import standard, tables
from enterprise_outliers.likelihoods.pta.noise.options import noise_options, recorded_options
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel, standard_pta
from tests.pulsars import made_up_pulsar

BUILT_IN = ["equad", "ecorr", "frequencies", "red_noise", "dm_noise", "chromatic_noise", "epoch_outliers"]
NEW_TERM = """
from dataclasses import dataclass

from .process import FourierProcess


@dataclass(frozen=True, kw_only=True)
class SteepNoise(FourierProcess):
    kind = "steep"

    def basis(self, setup, **grid):
        from enterprise.signals import gp_bases

        return gp_bases.createfourierdesignmatrix_chromatic(**grid, idx=6)
"""


@pytest.fixture
def add_term(tmp_path, monkeypatch):
    def add(source):
        (tmp_path / "added.py").write_text(source)
        monkeypatch.setattr(noise, "__path__", [*noise.__path__, str(tmp_path)])
        tables.term_classes.cache_clear()

    yield add
    sys.modules.pop(f"{noise.__name__}.added", None)
    tables.term_classes.cache_clear()


def signal_names(options, *changes):
    pta = NoiseModel(made_up_pulsar(), options, changes).pta
    return [signal.signal_id for signal in pta.pulsarmodels[0].signals]


def test_the_options_are_listed_without_importing_enterprise():
    code = f"import sys, {standard.__name__} as s; s.terms_of(dict(dm_gp=True)); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert f"{noise.__name__}.red" in modules.split()
    assert not {"enterprise", "pint", "numba", "scipy"} & set(modules.split())


def test_options_and_signals_keep_the_order_of_stored_runs():
    assert list(recorded_options({})) == list(noise_options())[:7] == BUILT_IN
    assert signal_names({"equad": "tn", "dm_noise": True, "chromatic_noise": True}) == [
        "measurement_noise",
        "tnequad",
        "ecorr",
        "red_noise",
        "dm_gp",
        "chrom_gp",
        "linear_timing_model",
    ]


def test_a_new_file_brings_a_term_that_changes_nothing_while_it_is_off(add_term):
    def stored():
        options = recorded_options({})
        return recorded_options(options), PTALikelihood(standard_pta(made_up_pulsar(), options)).fingerprint()

    before = stored()
    add_term(NEW_TERM)
    assert stored() == before
    assert signal_names({}, {"steep": {"frequencies": 3}})[-2:] == ["steep", "linear_timing_model"]


def test_a_term_cannot_take_the_kind_of_another(add_term):
    add_term(NEW_TERM.replace('"steep"', '"dm_gp"'))
    with pytest.raises(TypeError, match="has the kind dm_gp"):
        tables.term_classes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equad": "t3"}, "equad is 't3'; it must be t2 or tn"),
        ({"ecorr": None}, "ecorr is None; it must be true or false"),
        ({"dm_noise": "yes"}, "dm_noise is 'yes'; it must be true or false"),
        ({"frequencies": 1001}, "a whole number from 1 to 1000"),
        ({"chromatic_index": "free"}, "a number, or vary"),
        ({"dm_noise": False, "dm_frequencies": 50}, "dm_noise is switched off"),
        ({"dip": [5.5e4 * 86400]}, "dmexp_1: t0 is .* but the TOAs are from MJD"),
        ({"backend_flag": "sis"}, "No TOA has the flag -sis"),
        ({"rednoise": "none"}, "no option rednoise"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        standard_pta(made_up_pulsar(), options)
