import numpy as np
import pytest

from enterprise_outliers import InputError
from enterprise_outliers.compare.folder import read_chain

ROWS = np.random.default_rng(0).normal(size=(40, 2))
LINES = [f"{a:22.22f}\t{b:22.22f}\t-inf\t12.5\t0.25\t1.000000\n" for a, b in ROWS]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "chain_1.txt").write_text("".join(LINES))
    (tmp_path / "pars.txt").write_text("first\nsecond\n")
    return tmp_path


def read(place, burn=0):
    return read_chain(place, burn=burn, default_names=["x", "y"])


@pytest.mark.parametrize(("burn", "dropped"), [(0, 0), (0.25, 10), (1, 1), (30.0, 30)])
def test_burn_in(folder, burn, dropped):
    chain = read(folder, burn)
    assert list(chain.draws) == ["first", "second"] and not chain.notes
    np.testing.assert_allclose(chain.draws["second"], ROWS[dropped:, 1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_that_went_through_windows(folder, encoding):
    for name in ("chain_1.txt", "pars.txt"):
        text = f"# a remark\n{(folder / name).read_text()}\n"
        (folder / name).write_text(text, encoding=encoding, newline="\r\n")
    np.testing.assert_allclose(read(folder).draws["first"], ROWS[:, 0])


@pytest.mark.parametrize("length", [1, 30, 58])
def test_a_last_line_that_was_cut_short(folder, length):
    (folder / "chain_1.txt").write_text("".join(LINES) + LINES[0][:length])
    chain = read(folder)
    assert len(chain.draws["first"]) == 40 and "line 41: cut short" in chain.notes[0]


def test_other_file_names(folder):
    (folder / "chain_1.txt").rename(folder / "chain_1.0.txt")
    (folder / "pars.txt").rename(folder / "params.txt")
    assert list(read(folder).draws) == ["first", "second"]
    (folder / "chain_1.txt").write_text("".join(LINES[:20]))
    with pytest.raises(InputError, match="holds both"):
        read(folder)
    assert len(read(folder / "chain_1.txt").draws["first"]) == 20


def test_without_names_the_models_are_assumed_aloud(folder):
    (folder / "pars.txt").unlink()
    chain = read(folder)
    assert list(chain.draws) == ["x", "y"] and "no pars.txt" in chain.notes[0]
    with pytest.raises(InputError, match=r"there is no pars\.txt, and the model has 1"):
        read_chain(folder, burn=0, default_names=["x"])


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("chain_1.txt", "", "the chain is empty"),
        ("chain_1.txt", "1,2,3,4,5,6\n", "line 1: 1 columns"),
        (
            "chain_1.txt",
            "".join([LINES[0], "0.5\t", *LINES]),
            "line 2: 7 columns, where the lines above have 6",
        ),
        ("chain_1.txt", "".join([*LINES, "nan 1 1 1 1 1\n"]), "line 41: 'nan' is not a finite number"),
        ("chain_1.txt", "a b c d e f\n", "line 1: 'a' is not a finite number"),
        ("chain_1.txt", "".join(LINES[:7]), "leaves fewer than 8"),
        ("chain_1.txt", "1" * 2_000_000, "too long"),
        ("pars.txt", "first\n", "pars.txt names 1"),
        ("pars.txt", "first\nfirst\n", "line 2: 'first' is on line 1 too"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_files(folder, file, content, message):
    (folder / file).write_text(content)
    with pytest.raises(InputError, match=message):
        read(folder)


def test_bad_places_and_burn_ins(folder):
    (folder / "empty").mkdir()
    for place, message in (
        ("nowhere", "no such folder"),
        ("empty", "holds no chain_1"),
        ("pars.txt", "names"),
    ):
        with pytest.raises(InputError, match=message):
            read(folder / place)
    for burn in (-0.1, 2.5, np.nan, np.inf, "half"):
        with pytest.raises(InputError, match="burn is"):
            read(folder, burn)
