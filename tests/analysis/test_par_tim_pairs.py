import pytest

from enterprise_outliers.analysis.par_tim_pairs import included_by
from tests.io.pulsars.examples import toa_line, write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r"])
def test_includes_are_found_however_the_file_is_saved_and_even_if_one_is_missing(tmp_path, encoding, ending):
    part, top = write(tmp_path / "b.tim", toa_line(0)), tmp_path / "a.tim"
    top.write_bytes(ending.join([toa_line(1), " include b.tim", "# INCLUDE c.tim"]).encode(encoding))
    assert included_by(top) == [part]
    top.write_bytes(ending.join(["INCLUDE b.tim", "INCLUDE gone.tim"]).encode(encoding))
    assert included_by(top) == [part, tmp_path / "gone.tim"]
