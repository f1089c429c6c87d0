"""The timing cache, and finding clock files and ephemerides."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy.utils.data import conf

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars.feather import read_feather
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.io.pulsars.timing import resources
from enterprise_outliers.io.pulsars.timing.cache import CacheEntry, cache_folder
from tests.io.pulsars.examples import DE421, small_pulsar, write

HIT = "from the cache"


@pytest.fixture
def shared_timing_cache():
    """Here each test keeps the empty cache that `isolated` gives it."""


@pytest.fixture
def files(tmp_path, caplog):
    caplog.set_level("INFO", logger="enterprise_outliers")
    par, toas = small_pulsar(tmp_path)
    write(tmp_path / "b.tim", "FORMAT 1", *toas)
    return par, write(tmp_path / "a.tim", "INCLUDE b.tim")


@pytest.fixture
def clocks(shared_data, tmp_path):
    """A plain folder of just the files that these TOAs need."""
    from pint.observatory import bipm_default

    (tmp_path / "clocks").mkdir()
    for name in ("gps2utc.clk", f"tai2tt_{bipm_default.lower()}.clk", "time_gbt.dat"):
        shutil.copyfile(next((shared_data / "clock").rglob(name)), tmp_path / "clocks" / name)
    return tmp_path / "clocks"


def test_a_hit_is_the_same_pulsar_needs_no_pint_and_holds_no_pickle(
    load, files, isolated, shared_data, caplog
):
    first = load(*files)
    assert HIT not in caplog.text
    second = load(*files)
    assert HIT in caplog.text
    assert second.metadata == first.metadata
    np.testing.assert_equal(second.table, first.table)
    np.testing.assert_equal(vars(second.pulsar), vars(first.pulsar))
    (entry,) = isolated.iterdir()
    assert zipfile.ZipFile(entry).namelist() == ["about.json", "pulsar.feather"]
    script = (
        "import sys; from enterprise_outliers.io.pulsars.load import load_pulsar;"
        "load_pulsar(*sys.argv[1:3], clock_dir=sys.argv[3], ephem_file=sys.argv[4]);"
        "print('pint' in sys.modules)"
    )
    command = [sys.executable, "-c", script, *files, shared_data / "clock", DE421]
    assert subprocess.check_output(command, text=True).strip() == "False"


def test_any_change_of_content_is_a_miss(load, files, clocks, tmp_path, caplog):
    ephemeris = shutil.copyfile(DE421, tmp_path / "de421.bsp")
    load(*files, clock_dir=clocks, ephem_file=ephemeris)
    for changed in (files[0], tmp_path / "b.tim", clocks / "gps2utc.clk", ephemeris):
        with changed.open("ab") as stream:
            stream.write(b"\n")
        load(*files, clock_dir=clocks, ephem_file=ephemeris)
    assert HIT not in caplog.text
    load(*files, clock_dir=clocks.rename(tmp_path / "moved"), ephem_file=ephemeris)
    assert HIT in caplog.text


def test_a_damaged_or_unwritable_cache_costs_a_log_line(load, files, isolated, caplog, monkeypatch):
    expected = load(*files).pulsar.residuals
    (entry,) = isolated.iterdir()
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    np.testing.assert_array_equal(load(*files).pulsar.residuals, expected)
    assert "unusable cache entry" in caplog.text
    assert "No space left on device" in caplog.text
    assert list(isolated.iterdir()) == [entry]
    monkeypatch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(files[0] / "inside a file"))
    np.testing.assert_array_equal(load(*files).pulsar.residuals, expected)
    assert "Not a directory" in caplog.text


def test_readers_never_see_half_of_what_others_write(j1909_feather, isolated, caplog):
    pulsar = read_feather(j1909_feather)
    pulsar = select_rows(pulsar, pulsar.isort < 20)

    def write_and_read(_):
        entry = CacheEntry("same inputs", resources.TimingResources())
        entry.write(pulsar, ["note"])
        return entry.read()[1]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(write_and_read, range(16))) == [["note"]] * 16
    assert len(list(isolated.iterdir())) == 1
    assert not caplog.text


def test_the_default_folder_is_under_xdg(monkeypatch, tmp_path):
    monkeypatch.delenv("ENTERPRISE_OUTLIERS_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "enterprise-outliers" / "timing"


def test_missing_or_broken_files_are_named_with_their_option(load, files, clocks, tmp_path):
    (tmp_path / "half.bsp").write_bytes(DE421.read_bytes()[:1_000_000])
    cases = {
        r"gps2utc\.clk is not on this machine.*--clock-dir.*also need the ephemeris.*--ephem-file": {
            "clock_dir": None,
            "ephem_file": None,
        },
        r"clock file gps2utc\.clk is not in .*--clock-dir": {"clock_dir": tmp_path},
        r"gone is not a folder.*--clock-dir": {"clock_dir": tmp_path / "gone"},
        r"ephemeris de421\.bsp is not on this machine.*--ephem-file": {"ephem_file": None},
        r"--ephem-file .*gone\.bsp: no such file": {"ephem_file": tmp_path / "gone.bsp"},
        r"half\.bsp is not a whole JPL ephemeris.*--ephem-file": {"ephem_file": tmp_path / "half.bsp"},
        r"small\.par is not a whole JPL ephemeris": {"ephem_file": files[0]},
    }
    for message, options in cases.items():
        with pytest.raises(InputError, match=message):
            load(*files, **options)
    (clocks / "gps2utc.clk").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=r"gps2utc\.clk is not a whole clock file"):
        load(*files, clock_dir=clocks)


def test_toas_beyond_a_clock_file_are_counted(load, files, clocks):
    load(*files, clock_dir=clocks)  # what was parsed of the file must not outlive its content
    write(clocks / "gps2utc.clk", "# UTC(GPS) UTC", "50000 0", "51000 0")
    notes = " ".join(load(*files, clock_dir=clocks).metadata["notes"])
    assert "gps2utc.clk covers MJD 50000 to 51000, so 60 TOAs from gbt" in notes


@pytest.fixture
def mirror(monkeypatch):
    """Points all of PINT's downloads at one place on this machine."""

    def point_at(clock_url, ephemeris_url):
        from pint import solar_system_ephemerides
        from pint.observatory import global_clock_corrections

        monkeypatch.setattr(global_clock_corrections, "global_clock_correction_url_base", clock_url)
        monkeypatch.setattr(global_clock_corrections, "global_clock_correction_url_mirrors", [clock_url])
        monkeypatch.setattr(solar_system_ephemerides, "ephemeris_mirrors", [ephemeris_url])
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        return conf.set_temp("allow_internet", True)

    return point_at


def test_downloads_give_what_local_files_give(load, files, mirror, shared_data, caplog):
    with mirror((shared_data / "clock").absolute().as_uri() + "/", DE421.parent.as_uri() + "/"):
        downloaded = load(*files, clock_dir=None, ephem_file=None)
    np.testing.assert_array_equal(downloaded.pulsar.residuals, load(*files).pulsar.residuals)
    assert HIT not in caplog.text
    load(*files, clock_dir=None, ephem_file=None)
    assert HIT in caplog.text


def test_a_server_that_never_answers_is_given_up_on(load, files, mirror, monkeypatch):
    monkeypatch.setattr(resources, "SILENCE", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        for option in ("clock_dir", "ephem_file"):
            with (
                mirror(url, url),
                pytest.raises(InputError, match=f"timed out.*--{option.replace('_', '-')}"),
            ):
                load(*files, **{option: None})


@pytest.mark.filterwarnings("ignore::astropy.utils.data.CacheMissingWarning")
def test_the_cause_is_given_if_each_of_several_mirrors_fails(mirror, monkeypatch, tmp_path):
    from pint import solar_system_ephemerides

    urls = [f"{tmp_path.as_uri()}/{name}/" for name in "ab"]
    with mirror(*urls), pytest.raises(InputError, match=r"downloaded \(\[Errno 2\] No such file"):
        monkeypatch.setattr(solar_system_ephemerides, "ephemeris_mirrors", urls)
        resources.TimingResources().ephemeris("DE421")


def test_a_download_that_obeys_no_timeout_is_left_behind(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(resources, "_download_clock", lambda _: release.wait())
    monkeypatch.setattr(resources, "CLOCK_DEADLINE", 0.05)
    with pytest.raises(InputError, match="no answer"):
        resources.TimingResources().clock("gps2utc.clk")
    release.set()


def test_global_settings_are_left_as_they_were(load, files):
    from astropy.coordinates import solar_system_ephemeris
    from astropy.utils import iers
    from pint.solar_system_ephemerides import loaded_ephems

    def settings():
        return solar_system_ephemeris.get(), dict(loaded_ephems), iers.conf.auto_download

    before = settings()
    load(*files)
    assert settings() == before
