"""A posterior that piles up at an edge draws a warning, whose advice works; a mere limit draws none."""

import shlex
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from enterprise_outliers import PTALikelihood, load_result
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel
from enterprise_outliers.sampling.pile_ups import pile_ups
from tests.likelihoods.photometry.reference import quasar

RNG = np.random.default_rng(0)
HALF_NORMAL, FLAT = np.abs(RNG.standard_normal(4000)), RNG.random(4000)
BRIEF = ["--sweeps", "300", "--warmup", "150", "--chains", "2", "--seed", "1", "--workers", "1"]


def warnings_for(pulsar, draws, model=None, *, command=True):
    """`draws` are by the ends of the parameters' names. The other parameters stay inside their priors."""
    likelihood = PTALikelihood(NoiseModel(pulsar, {"frequencies": 3}, [model or {}]).pta)
    names = list(likelihood.parameter_names)
    columns = [next((x for end, x in draws.items() if name.endswith(end)), 0 * FLAT) for name in names]
    assert all(any(name.endswith(end) for name in names) for end in draws)
    record = SimpleNamespace(
        names=names,
        draws=np.transpose(columns)[None],
        edges=likelihood.edges,
        fingerprint=likelihood.fingerprint(),
        metadata=likelihood.metadata | ({"noise_model": {}} if command else {}),
    )
    return pile_ups(record)


def advised(warning):
    return tomllib.loads(warning.partition("--noise-model: ")[2])["parameters"]


@pytest.mark.parametrize(
    "draws",
    [
        {"800_GASP_efac": 0.1 + 0.5 * HALF_NORMAL},  # EQUAD explains the noise
        {"800_GASP_log10_t2equad": -10 + 6 * FLAT},
        {"log10_A": -18 + HALF_NORMAL},
        {"log10_A": -11.5 - HALF_NORMAL**4},  # a peak short of the edge
        {"gamma": 7 - 3 * FLAT},
        {"gamma": HALF_NORMAL},
    ],
    ids=lambda draws: next(iter(draws)),
)
def test_a_limit_is_no_pile_up(small_pulsar, draws):
    assert not warnings_for(small_pulsar, draws)


@pytest.mark.parametrize(
    ("model", "draws", "prior"),
    [
        ({}, {"800_GASP_efac": 0.1 + 0.01 * HALF_NORMAL}, [0.01, 10]),
        ({}, {"800_GASP_efac": 10 - HALF_NORMAL}, [0.1, 100]),
        ({}, {"log10_A": -11 - HALF_NORMAL}, [-18, -9]),
        ({}, {"gamma": 7 - HALF_NORMAL}, [0, 14]),
        (
            {"red_noise": {"log10_A": {"linear_exp": [-17, -12.5]}}},
            {"log10_A": -12.5 - HALF_NORMAL},
            {"linear_exp": [-17, -10.5]},
        ),
        (
            {"red_noise": {"gamma": {"truncated_normal": [4, 1, 2, 5]}}},
            {"gamma": 5 - HALF_NORMAL},
            {"truncated_normal": [4, 1, 2, 8]},
        ),
        (
            {"red_noise": {"spectrum": "spectrum"}},
            {"rho_0": -4 - HALF_NORMAL, "rho_1": -4 - HALF_NORMAL},
            [-10, -2],
        ),
        ({"d": {"kind": "dip", "t0": [54500, 54540]}}, {"t0": 54500 + HALF_NORMAL}, [54460, 54540]),
    ],
)
def test_the_line_widens_the_prior_and_keeps_its_shape(small_pulsar, model, draws, prior):
    (warning,) = warnings_for(small_pulsar, draws, model)
    assert list(advised(warning).values()) == [prior]
    assert not warnings_for(small_pulsar, draws, model | {"parameters": advised(warning)})


def test_a_name_from_a_tim_file_stays_a_name(small_pulsar):
    odd = replace(small_pulsar, backend_flags=np.full(small_pulsar.toas.size, 'a."b"=#1'))
    (warning,) = warnings_for(odd, {"efac": 10 - HALF_NORMAL})
    assert advised(warning) == {'J1909-3744_a."b"=#1_efac': [0.1, 100]}


def test_a_script_is_not_told_of_options(small_pulsar):
    (warning,) = warnings_for(small_pulsar, {"log10_A": -11 - HALF_NORMAL}, command=False)
    assert warning.endswith("widen the prior.")


def piled(command, out):
    assert main([*map(str, command), *BRIEF, "--no-report", "--out", str(out), "--overwrite"]) == 0
    return [warning for warning in load_result(out).warnings if "piles up" in warning]


def test_following_the_advice_for_a_pulsar(small_pulsar, tmp_path):
    noise = 14 * small_pulsar.toaerrs * np.random.default_rng(0).standard_normal(small_pulsar.toas.size)
    write_feather(replace(small_pulsar, residuals=noise), tmp_path / "a.feather")
    (model := tmp_path / "model.toml").write_text("white_noise = { log10_equad = -10 }\n")
    command = ["run", tmp_path / "a.feather", "--noise-model", model, "--red-noise", "none", "--no-ecorr"]
    lines = [warning.partition("--noise-model: ")[2] for warning in piled(command, tmp_path / "out")]
    assert lines
    model.write_text(model.read_text() + "\n".join(lines))
    assert not piled(command, tmp_path / "out")


def test_following_the_advice_for_a_light_curve(tmp_path):
    curve, path = quasar(1, amplitude=0, points=80), tmp_path / "a.csv"
    values = 15 + 14 * curve.error * np.random.default_rng(0).standard_normal(80)
    np.savetxt(
        path,
        np.transpose([curve.mjd, values, curve.error]),
        delimiter=",",
        header="mjd,mag,magerr",
        comments="",
    )
    command = ["lightcurve", path, "--noise", "white", "--no-sinusoid"]
    (warning,) = piled(command, tmp_path / "out")
    assert warning.endswith(" with --efac-prior 0.1 100")
    assert not piled([*command, *shlex.split(warning)[-3:]], tmp_path / "out")
