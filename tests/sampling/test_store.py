"""`chain.h5`. The folder `formats/` keeps a small file of every format version; none may ever be remade."""

import errno
import io
import itertools
import math
import os
import re
import resource
import shutil
import subprocess
import sys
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
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.storage import store
from tests.likelihoods.photometry.reference import small_curve
from tests.pulsars import build_pta, made_up_pulsar
from tests.system import without_privileges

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
    if name == "pulsar":  # these steps have changed since
        for step in ("backend_noise", "backend_and_red_noise"):
            record.states[0].sampler["noise"][step] = chain.get_state()["noise"][step]
    assert chain.matches(record.states[0].sampler)
    chain.restore(record.states[0])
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


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_it_reads_and_resumes_while_open_in_h5py(tmp_path, mode):
    shutil.copy(FORMATS / "v1-regression.h5", tmp_path / "chain.h5")
    with h5py.File(tmp_path / "chain.h5", mode) as file:
        np.testing.assert_array_equal(load_result(tmp_path).samples["theta"], file["draws"][:, :, -1])
        assert Gibbs(line()).sample(30, out=tmp_path, resume=True, progress=False).sweeps == 30
        assert file["draws"][()].shape[1] == 20  # the notebook keeps the file that it opened
    assert load_result(tmp_path).sweeps == 30


def test_it_reads_while_another_process_has_it_locked(copy):
    hold = "import sys, h5py; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, copy], **pipes) as holder:
        assert holder.stdout.readline()
        assert load_result(copy).sweeps == 20


def assert_not_called_damaged(path, cause):
    with pytest.raises(InputError, match=f"chain.h5: cannot be read .*{cause}") as caught:
        store.read(path)
    assert not isinstance(caught.value, store.Damaged)
    assert not re.search("damaged|overwrite|[Dd]elete|move", str(caught.value).removeprefix(str(path)))


def test_a_file_in_the_middle_of_an_edit_is_not_called_damaged(copy):
    with h5py.File(copy, "r+") as file:
        del file["names"]
        file.flush()
        assert_not_called_damaged(copy, "open for writing")


def test_too_many_open_files_are_not_damage(copy):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, before[1]))
    try:
        assert_not_called_damaged(copy, "Too many open files")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


def test_no_permission_is_not_damage(copy):
    copy.chmod(0)
    with without_privileges():
        assert_not_called_damaged(copy, "Permission denied")


def test_a_lack_of_memory_is_not_damage(copy):
    with h5py.File(copy, "r+") as file:
        del file["draws"]
        file.create_dataset("draws", (2, 2**50, 8), float, chunks=(1, 8, 8))  # more than any address space
    assert_not_called_damaged(copy, "memory")


def test_a_disk_that_fails_at_any_read_is_not_damage():
    class Failing(io.FileIO):
        def readinto(self, buffer):
            if next(reads) >= sound:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return super().readinto(buffer)

    path, reads, sound = FORMATS / "v1-regression.h5", itertools.count(), math.inf
    with Failing(path) as stream:
        store._read_stream(stream, path)
    total = next(reads)
    assert total > 20
    for sound in range(0, total, 5):  # noqa: B007
        reads = itertools.count()
        with Failing(path) as stream, pytest.raises(OSError, match="Input/output"):
            store._read_stream(stream, path)
