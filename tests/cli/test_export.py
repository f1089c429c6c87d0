"""What `export` refuses. The formats themselves are tested in `tests/export`."""

import os
from pathlib import Path

import pytest

from tests.export.conftest import stored  # noqa: F401
from tests.export.examples import STORED_PAR, command
from tests.io.pulsars.examples import write

pytestmark = pytest.mark.usefixtures("stored")


def every_file():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pulsar-finished", "Say what to write"),
        ("pulsar-finished --netcdf a.nc --dialect pint", "apply to a par file"),
        ("nowhere --netcdf a.nc", "nowhere"),
        ("pulsar-in-warm-up --netcdf a.nc", "holds no draws"),
        ("batch-finished --netcdf a.nc", "holds a batch"),
        ("curve-finished --netcdf a.nc --par a.par", "not the analysis of one pulsar"),
        ("pulsar-finished --netcdf a.nc --par a.par", "not made from a par file. Name the one to copy"),
        ("pulsar-finished --par a.par --from-par other.par", "is for J1909-3744"),
        ("pulsar-finished --par a.par --from-par in/b.csv", "Is it a whole par file?"),
        ("pulsar-finished --par own.par --from-par own.par --overwrite", "never replaced"),
        ("pulsar-finished --par link.par --from-par own.par --overwrite", "never replaced"),
        ("pulsar-finished --netcdf in/a.feather --overwrite", "never replaced"),
        ("pulsar-finished --netcdf pulsar-finished/chain.h5 --overwrite", "never replaced"),
        ("pulsar-finished/chain.h5 --netcdf pulsar-finished/noise.json --overwrite", "never replaced"),
        ("pulsar-finished --ptmcmc chains --netcdf other.par", "exists and differs"),
        ("pulsar-finished --ptmcmc theirs", "exists and differs"),
        ("pulsar-finished --ptmcmc tempered --overwrite", "another sampler's run"),
        ("pulsar-finished --ptmcmc own.par", "is a file, where a folder should go"),
        ("pulsar-finished --netcdf in", "where a file should go"),
        ("pulsar-finished --netcdf new/", "where a file should go"),
        ("pulsar-finished --ptmcmc same --netcdf same", "Two of the exports"),
    ],
)
def test_a_bad_request_changes_nothing(capsys, words, message):
    os.symlink(write(Path("own.par"), *STORED_PAR), "link.par")
    write(Path("other.par"), "PSRJ J1909-3744", *STORED_PAR[1:])
    write(Path("theirs/chain_1.txt"), "1 2 3 4 5")
    write(Path("tempered/chain_1.0.txt"), "1 2 3 4 5")
    before = every_file()
    assert command("export", *words.split()) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert every_file() == before


def test_an_export_can_be_repeated_but_replaced_only_on_request(capsys):
    paths = ["--ptmcmc", "out/chains", "--netcdf", "out/run.nc"]
    assert [command("export", "pulsar-finished", *paths) for _ in range(2)] == [0, 0]
    assert "Wrote out/chains\nWrote out/run.nc\n" in capsys.readouterr().out
    assert command("export", "curve-finished", *paths) == 2
    assert command("export", "curve-finished", *paths, "--overwrite") == 0
    assert "period_days" in Path("out/chains/pars.txt").read_text()
    assert not Path("out/chains/fourier_components.txt").exists()


def test_the_runs_warnings_are_repeated(capsys):
    assert command("export", "pulsar-killed", "--netcdf", "a.nc") == 0
    assert "warning: pulsar-killed: The run was cut short" in capsys.readouterr().err
