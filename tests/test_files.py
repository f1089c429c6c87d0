import pytest

from enterprise_outliers._files import atomic_write, replacing
from enterprise_outliers.io.csv import write_csv, write_rows


@pytest.mark.parametrize("shared", [False, True])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, shared):
    path = tmp_path / "table"
    atomic_write(path, "old", shared=shared)
    with pytest.raises(OSError) as caught, replacing(path, shared=shared) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert caught.value.filename == str(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_an_error_names_the_file_that_is_at_fault(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        atomic_write(tmp_path / "absent" / "table", "")
    assert caught.value.filename == str(tmp_path / "absent" / "table")
    with pytest.raises(FileNotFoundError, match="source"), replacing(tmp_path / "table"):
        (tmp_path / "source").read_bytes()


def test_shared_writers_do_not_mix(tmp_path):
    path = tmp_path / "table"
    with replacing(path, shared=True) as slow:
        slow.write(b"slow")
        atomic_write(path, "quick", shared=True)
        assert path.read_text() == "quick"
    assert path.read_text() == "slow"


def test_rows_are_written_as_columns_are(tmp_path):
    table = {"name": ["=1+1", "a,\u00b5\nb"], "value": [0.1, None]}
    write_csv(tmp_path / "columns", table)
    rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
    write_rows(tmp_path / "rows", list(table), rows)
    assert (tmp_path / "rows").read_bytes() == (tmp_path / "columns").read_bytes()
