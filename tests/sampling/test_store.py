"""`chain.h5`. The folder `formats/` keeps a small file of every format version; none may ever be remade."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from enterprise_outliers import (
    Gibbs,
    InputError,
    PTALikelihood,
    RegressionLikelihood,
    load_result,
    write_outputs,
    write_report,
)
from enterprise_outliers.sampling import store
from enterprise_outliers.sampling.chain import Chain
from tests.likelihoods.photometry.reference import small_curve
from tests.pulsars import build_pta, made_up_pulsar

FORMATS = Path(__file__).parent / "formats"
pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(FORMATS / "v1-pulsar.h5", tmp_path / "chain.h5"))


def line():
    x = np.arange(12.0)
    return RegressionLikelihood(
        np.column_stack([np.ones(12), x]), x + (x % 3 - 1) + 40 * (x == 4), np.ones(12)
    )


def pulsar():
    made_up = made_up_pulsar()
    made_up.residuals[5] += 4e-5
    return PTALikelihood(build_pta(pulsar=made_up), epoch_outliers=True)


def test_there_is_a_file_of_every_version():
    assert {int(path.name[1:].split("-")[0]) for path in FORMATS.iterdir()} == set(
        range(1, store.FORMAT_VERSION + 1)
    )


def test_version_1_opens_whole(copy):
    result = load_result(copy.parent)
    assert (result.model, result.seed, result.chains, result.sweeps) == ("mixture", 1, 2, 20)
    assert result.samples["J0000+0000_red_noise_gamma"].shape == (2, 20)
    assert np.flatnonzero(result.outlier_probability > 0.9).tolist() == [5]
    assert set(result.data["backend"]) == {"L", "P"}
    assert result.epoch_rows(0).size == result.epochs["n_toas"][0] == 4
    write_outputs(result, copy.parent)
    write_report(result, copy.parent / "report.html")
    assert (copy.parent / "epochs.csv").read_text().count("\n") == 12


def test_version_1_resumes(tmp_path):
    shutil.copy(FORMATS / "v1-regression.h5", tmp_path / "chain.h5")
    before = load_result(tmp_path)
    after = Gibbs(line()).sample(30, out=tmp_path, resume=True, progress=False)
    np.testing.assert_array_equal(after.samples["theta"][:, :20], before.samples["theta"])
    assert after.sweeps == 30
    assert after.outlier_probability[4] > 0.9


@pytest.mark.parametrize(("name", "likelihood"), [("pulsar", pulsar), ("lightcurve", small_curve)])
def test_every_sampler_takes_up_its_state_of_version_1(name, likelihood):
    record = store.read(FORMATS / f"v1-{name}.h5")
    chain = Chain(Gibbs(likelihood())._posterior, seed=0, number=0, warmup=record.settings["warmup"])
    chain.set_state(record.states[0])
    np.testing.assert_allclose(chain.draw(), record.draws[0, -1])
    assert np.isfinite(chain.run(5)).all()


def test_it_holds_only_numbers_and_text(tmp_path):
    Gibbs(line(), seed=1).sample(5, chains=1, warmup=10, out=tmp_path, progress=False)
    kinds = set()

    def note(name, item):
        if isinstance(item, h5py.Dataset):
            kinds.add("text" if h5py.check_string_dtype(item.dtype) else item.dtype.kind)

    with h5py.File(tmp_path / "chain.h5") as file:
        file.visititems(note)
    assert {"f", "text"} <= kinds <= {"b", "i", "u", "f", "text"}


def test_a_newer_format_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = store.FORMAT_VERSION + 1
    with pytest.raises(InputError, match="Upgrade"):
        load_result(copy)


def test_damage_is_noticed(copy):
    whole = copy.read_bytes()
    with h5py.File(copy) as file:
        inside_draws = file["draws"].id.get_chunk_info(0).byte_offset + 3
    flipped = bytearray(whole)
    flipped[inside_draws] ^= 1
    for content in (b"", whole[: len(whole) // 2], flipped, whole.replace(b'"seed": 1', b'"seed": 2')):
        copy.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            load_result(copy)


def test_a_missing_or_foreign_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_result(tmp_path)
    h5py.File(tmp_path / "chain.h5", "w").close()
    with pytest.raises(InputError, match="not one that enterprise_outliers wrote"):
        load_result(tmp_path)
