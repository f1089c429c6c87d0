"""Par and tim files for the tests: real ones that ship with enterprise and PINT, and small made-up ones."""

from importlib import resources, util
from pathlib import Path

import numpy as np
import pytest
from astropy.utils.data import conf

from enterprise_outliers.io.pulsars.dialect import TEMPO2, UNKNOWN
from enterprise_outliers.io.pulsars.flagging.matching import describe_lines
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.tim.includes import TimTree
from enterprise_outliers.io.pulsars.tim.reader import check_toas, read_tim
from enterprise_outliers.sampling.result import Result

ENTERPRISE_DATA = Path(util.find_spec("enterprise").origin).parent / "datafiles"
PINT_EXAMPLES = Path(util.find_spec("pint").origin).parent / "data" / "examples"
DE421 = Path(str(resources.files("skyfield_data"))) / "data" / "de421.bsp"


def ng9(name):
    """The par and tim file of a pulsar of NANOGrav's 9-year data."""
    folder = ENTERPRISE_DATA / "ng9"
    return next(folder.glob(f"{name}*.par")), next(folder.glob(f"{name}*.tim"))


@pytest.fixture(autouse=True)
def isolated(tmp_path_factory, monkeypatch):
    """No network, and none of the user's caches or clock files. Gives the folder of the timing cache."""
    folder = tmp_path_factory.mktemp("caches")
    monkeypatch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(folder))
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    monkeypatch.delenv("PINT_CLOCK_OVERRIDE", raising=False)
    with conf.set_temp("allow_internet", False):
        yield folder / "timing"


@pytest.fixture(autouse=True)
def shared_timing_cache(isolated, tmp_path_factory, monkeypatch):
    """Many tests time the same files. An entry is found by its content, so they can share one cache."""
    monkeypatch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(tmp_path_factory.getbasetemp() / "shared-cache"))


@pytest.fixture
def load(shared_data):
    def offline(*paths, **options):
        return load_pulsar(*paths, **{"clock_dir": shared_data / "clock", "ephem_file": DE421} | options)

    return offline


def write(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def toa_line(number, *, name=None, flags="-f L_ASP", error=1.5, day=55000):
    return (
        f"{name or f'obs{number}.ar'} {1400 + number}.5 {day}.{number + 1:04d}56789012345 {error} gbt {flags}"
    )


def princeton_line(mjd="55000.1234567890123", site="1", freq=1400.0, error=2.5):
    return f"{site} {'':13}{freq:9.3f}{mjd:>20}{error:9.2f}"


def parkes_line(mjd="55000.1234567890123", name="p1.ar", freq=1400.0, error=2.5, turns=0.0):
    return f" {name:<24}{freq:9.3f}{mjd:>21}{turns:8.4f}{error:8.2f}{'':8}7"


def read(*paths, tempo2=False):
    data = read_tim(TimTree(paths, tempo2=tempo2), TEMPO2 if tempo2 else UNKNOWN)
    check_toas(data)
    return data


def small_pulsar(folder, *, keep=slice(None, None, 12), par_lines=(), drop=("DMX",)):
    """Some TOAs of an isolated pulsar: its par file, and the lines for a tim file."""
    par, tim = ng9("J0931-1902")
    lines = [line for line in par.read_text().splitlines() if not line.startswith(drop)]
    toas = [line for line in tim.read_text().splitlines() if line.startswith("guppi")]
    return write(folder / "small.par", *lines, *par_lines), toas[keep]


def post_fit(pulsar):
    """Residuals in units of their uncertainties, with the timing model fitted."""
    design = pulsar.Mmat / pulsar.toaerrs[:, None]
    design /= np.linalg.norm(design, axis=0)
    scaled = pulsar.residuals / pulsar.toaerrs
    return scaled - design @ np.linalg.lstsq(design, scaled, rcond=None)[0]


def finished_run(tims, probabilities, **attributes):
    """A finished run on these tim files that found exactly these probabilities, given by row."""
    tim = read(*tims)
    columns, metadata = describe_lines(tim)
    result = Result.__new__(Result)
    columns["mjd"] = np.array([toa.line.mjd for toa in tim.toas])
    columns["error_us"] = np.array([toa.error_us for toa in tim.toas])
    result.tables = {"data": columns}
    result.metadata = metadata | {"kind": "pulsar", "inputs": [{"path": str(path)} for path in tims]}
    result.outlier_probability = np.array([probabilities.get(row, 0.001) for row in range(len(tim.toas))])
    vars(result).update(
        {"model": "mixture", "finished": True, "converged": True, "warnings": []} | attributes
    )
    return result
