"""An array that the memory cannot hold is refused before it has all been read."""

import re

from enterprise_outliers.search import array as reading
from enterprise_outliers.search import memory
from tests.search.examples import MODEL, search


def test_too_many_pulsars_are_refused_unread(tmp_path, monkeypatch, capsys):
    """The joint precision alone has 8 (200 x 300)^2 bytes, which is 28.8 GB."""
    monkeypatch.setattr(memory, "memory_for_this_process", lambda: 16e9)
    for number in range(300):
        (tmp_path / f"J{number:04d}+00.feather").write_text("never read")
    assert search(tmp_path, tmp_path / "out", "--common-frequencies", 100) == 2
    assert (
        "300 pulsars at 100 frequencies need at least 31.9 GB of memory, and 16.0 GB are left. Lower "
        "--common-frequencies, leave pulsars out with --exclude" in capsys.readouterr().err
    )
    assert not (tmp_path / "out").exists()


def test_too_many_toas_are_refused_as_soon_as_that_is_certain(array, tmp_path, monkeypatch, capsys):
    """Each of the four pulsars needs 75 kB more once it is read, and their correlations need 41 kB."""
    loaded, load = [], reading._load
    monkeypatch.setattr(reading, "_load", lambda obj: loaded.append(obj) or load(obj))
    monkeypatch.setattr(memory, "memory_for_this_process", lambda: 150e3)
    assert search(array, tmp_path / "out", *MODEL) == 2 and len(loaded) == 2
    assert re.search("first 2 of the 4 pulsars already need more .* with --exclude", capsys.readouterr().err)
