"""`flag` and `export` on the folder of a batch."""

import shutil

import pytest

from enterprise_outliers import InputError, flag_tim
from enterprise_outliers.export.formats import export_run
from tests.export.examples import run
from tests.io.pulsars.examples import DE421, write
from tests.io.pulsars.tempo2_cases import Case

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")


@pytest.fixture(scope="module")
def batch(shared_data, tmp_path_factory):
    """Runs of 60 and of 58 TOAs, of which the first has one gross outlier, and a run that failed."""
    root, offline = (
        tmp_path_factory.mktemp("batch"),
        {"clock_dir": shared_data / "clock", "ephem_file": DE421},
    )
    cases = {
        "A": Case(flags={7: "-padd 0.05"}, included=range(20)),
        "B": Case(flags={1: "-cut x", 2: "-cut x"}),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(root / "cache"))
        for name, case in cases.items():
            (root / name).mkdir()
            run(
                case.write(root / name),
                root / "out" / name,
                offline,
                "--frequencies",
                2,
                warmup=20,
            )
    write(root / "out" / "C" / "log.txt", "ERROR")
    return root / "out"


def test_each_pulsar_gets_a_folder_and_is_named_in_its_warnings(batch, tmp_path, caplog):
    caplog.set_level("INFO", logger="enterprise_outliers")
    flagged = flag_tim(batch, out=tmp_path, threshold=0.9, maxout=1)
    assert flagged.paths == [tmp_path / "A" / "p.tim", tmp_path / "B" / "p.tim"]
    assert (flagged.analysed, flagged.cuts) == (118, {"outlier90": 1})
    assert (tmp_path / "A" / "part.tim").read_text().splitlines()[8].endswith("-cut outlier90")
    for words in ("holds no results for C", "B: Left alone 2 TOAs", f"1 included file into {tmp_path / 'A'}"):
        assert words in caplog.text


def test_one_pulsar_is_chosen_by_name_or_by_its_tim_file(batch, tmp_path):
    assert flag_tim(batch, pulsar="B", out=tmp_path / "b.tim").analysed == 58
    moved = shutil.copy(batch.parent / "B" / "p.tim", tmp_path / "moved.tim")
    flag_tim(batch, moved, out=tmp_path / "again.tim")
    assert (tmp_path / "again.tim").read_bytes() == (tmp_path / "b.tim").read_bytes()
    export_run(str(batch), pulsar="B", par=str(tmp_path / "chosen.par"))
    export_run(str(batch / "B"), par=str(tmp_path / "own.par"))
    assert (tmp_path / "chosen.par").read_bytes() == (tmp_path / "own.par").read_bytes()
    with pytest.raises(InputError, match=r"holds no run of 'Z'\. It has A, B"):
        flag_tim(batch, pulsar="Z", out=tmp_path)


def test_nothing_is_written_if_the_last_pulsar_is_refused(batch, tmp_path):
    write(tmp_path / "B" / "p.tim", "mine")
    with pytest.raises(InputError, match="exists and differs"):
        flag_tim(batch, out=tmp_path)
    assert not (tmp_path / "A").exists()


def test_a_copy_never_replaces_a_file_of_the_run(batch):
    with pytest.raises(InputError, match="a file of the run"):
        flag_tim(batch / "B", out=batch / "B" / "chain.h5", overwrite=True)
