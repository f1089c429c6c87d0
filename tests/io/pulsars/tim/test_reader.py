import codecs
import warnings

import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars import text_files
from enterprise_outliers.io.pulsars.tim import includes
from tests.io.pulsars.examples import PINT_EXAMPLES, ng9, parkes_line, princeton_line, read, toa_line, write

LINES = ["FORMAT 1", "C Nançay", toa_line(0), toa_line(1), "# remark", toa_line(2)]
TEXT = "\n".join(LINES) + "\n"


def content(data):
    return [
        (toa.line.name, toa.line.day, toa.line.decimals, toa.error_us, toa.line.flags) for toa in data.toas
    ]


def names(data):
    return [toa.line.name for toa in data.toas]


def assert_same_as_pint(path):
    from pint.toa import read_toa_file

    with warnings.catch_warnings(action="ignore"):
        expected, _ = read_toa_file(str(path))
    toas = read(path).toas
    assert len(toas) == len(expected)
    for ours, theirs in zip(toas, expected, strict=True):
        assert ours.line.mjd == pytest.approx(theirs.mjd.mjd, abs=1e-10)
        assert (ours.error_us, ours.line.freq_mhz) == pytest.approx((theirs.error.value, theirs.freq.value))
        assert str(ours.jump_block) == theirs.flags.get("tim_jump", "0")
        assert ours.time_offset + float(ours.line.flags.get("to", 0)) == float(theirs.flags.get("to", 0))
        assert ours.phase_offset == float(theirs.flags.get("phase", 0))
        assert ours.line.flags.items() <= dict(theirs.flags).items()


@pytest.mark.parametrize(
    "path", [ng9("J0931-1902")[1], PINT_EXAMPLES / "NGC6440E.tim"], ids=["free", "princeton"]
)
def test_real_files_are_read_as_pint_reads_them(path):
    assert_same_as_pint(path)


def test_commands_are_obeyed_as_pint_obeys_them(tmp_path):
    toas = map(toa_line, range(100))
    write(tmp_path / "sub" / "b.tim", "FORMAT 1", next(toas), "TIME 0.25", "INCLUDE c.tim", next(toas))
    write(tmp_path / "sub" / "c.tim", princeton_line(), parkes_line())
    commands = [
        "MODE 1",
        "JUMP",
        "JUMP",
        "TIME 1.5",
        "TIME -1.5",
        "SKIP",
        "TIME 2",
        "NOSKIP",
        "EFAC 2",
        "EQUAD 3",
    ]
    commands += ["JUMP", "INCLUDE sub/b.tim", "JUMP", "PHASE 1", "EMAX 1", "EMAX 9", "FMIN 2000", "FMIN 0"]
    commands += ["INFO x", "efac 1", "END"]
    lines = [line for command in commands for line in (command, next(toas))]
    path = write(tmp_path / "a.tim", "FORMAT 1", *lines)
    assert_same_as_pint(path)
    notes = " ".join(read(path).notes)
    assert (
        "2 TOAs inside SKIP, 1 TOA outside EMIN to EMAX, 1 TOA outside FMIN to FMAX, 1 TOA after END" in notes
    )
    assert "inside SKIP, as PINT does and tempo2 does not: a.tim line 14" in notes
    assert "holds for all that follows" in notes


def test_for_tempo2_commands_end_with_their_file_and_sleep_inside_skip(tmp_path):
    write(tmp_path / "b.tim", "FORMAT 1", "TIME 1", toa_line(0), "END", toa_line(1))
    path = write(tmp_path / "a.tim", "FORMAT 1", "INCLUDE b.tim", "SKIP", "TIME 5", "NOSKIP", toa_line(2))
    assert [(toa.line.name, toa.time_offset) for toa in read(path, tempo2=True).toas] == [
        ("obs0.ar", 1),
        ("obs2.ar", 0),
    ]
    assert names(read(path)) == ["obs0.ar"]
    assert "2 TOAs after END" in read(path).notes[0]


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.rstrip().encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("latin-1"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace(" ", "\t").encode(),
        TEXT.replace(" ", "\u00a0").encode(),
        TEXT.replace(" ", "   ").replace("\n", "  \n   ").encode(),
        TEXT.replace("FORMAT", "format").replace("-f ", "-F ").encode(),
        TEXT.replace("FORMAT 1", "").encode(),
        TEXT.replace("L_ASP", "L_ASP # a remark").encode(),
        TEXT.replace(" 1.5 ", " 0.15D1 ").encode(),
        TEXT.replace("C Nan", "Converted at Nan").encode() + b"\x1a",
    ],
    ids=lambda saved: repr(saved[:24]),
)
def test_the_way_a_file_was_saved_makes_no_difference(tmp_path, saved):
    (tmp_path / "saved.tim").write_bytes(saved)
    data = read(tmp_path / "saved.tim")
    assert content(data) == content(read(write(tmp_path / "clean.tim", *LINES)))
    assert [toa.number for toa in data.toas] == [3, 4, 6]


def test_cut_and_commented_toas_stay_out_and_are_counted(tmp_path):
    lines = [toa_line(0), toa_line(1, flags="-cut snr"), "C " + toa_line(2), "#" + toa_line(3)]
    lines += ["C " + toa_line(4, flags="-cut dmx"), toa_line(5, error="nan", flags="-cut x"), "C only words"]
    data = read(write(tmp_path / "a.tim", "FORMAT 1", *lines))
    assert names(data) == ["obs0.ar"]
    assert data.notes == ["Left out 2 TOAs marked -cut, 3 TOAs commented out."]


def test_order_and_duplicates_are_kept_across_files(tmp_path):
    first = write(tmp_path / "a.tim", "FORMAT 1", "JUMP", toa_line(5), "TIME 1", toa_line(1))
    second = write(tmp_path / "b.tim", "FORMAT 1", toa_line(5), "JUMP", toa_line(0))
    data = read(first, second)
    assert names(data) == ["obs5.ar", "obs1.ar", "obs5.ar", "obs0.ar"]
    assert [(toa.jump_block, toa.time_offset) for toa in data.toas] == [(1, 0), (1, 1), (0, 0), (2, 0)]
    assert data.notes == ["Kept 1 TOA with the time, frequency and site of another."]


def test_observations_may_be_named_like_commands_and_comments(tmp_path):
    odd = ["CHIME_1.ar", "sim", "time.ar", "a", "end", "include"]
    data = read(
        write(tmp_path / "a.tim", "FORMAT 1", *(toa_line(row, name=name) for row, name in enumerate(odd)))
    )
    assert names(data) == odd


def test_flags_with_no_value_or_several_do_not_shift_the_others(tmp_path):
    flags = "-projid -group A -gof -nan -j 1 -j 2 -last"
    data = read(write(tmp_path / "a.tim", toa_line(0, flags=flags)))
    assert data.toas[0].line.flags == {"group": "A", "gof": "-nan", "j": "2"}
    assert len(data.notes) == 3


def test_fixed_columns(tmp_path):
    lines = [princeton_line(site="c"), "  " + princeton_line("12345.5000000000000"), parkes_line(turns=0.25)]
    toas = read(write(tmp_path / "a.tim", *lines, "c " + princeton_line())).toas
    assert [(toa.line.site, toa.line.day, toa.phase_offset) for toa in toas] == [
        ("c", 55000, 0),
        ("1", 12345 + 39126, 0),
        ("7", 55000, 0.25),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (toa_line(1, error=0), "uncertainty is 0; TOA uncertainties must be positive"),
        (toa_line(1, error=-2), "uncertainty is -2"),
        (toa_line(1, error="nan"), "the uncertainty is 'nan'"),
        (toa_line(1, error="1,5"), "the uncertainty is '1,5'"),
        (toa_line(1, error="1e999"), "not a finite number"),
        (toa_line(1, error="1e-200"), "uncertainty is 1e-200"),
        (toa_line(1, error="x", name="CHIME.ar"), "the uncertainty is 'x'"),
        (toa_line(1, day=2455000), "MJD 2455000 is not between"),
        ("a.ar -1400 55000.5 1 gbt", "frequency is -1400"),
        ("a.ar 1400 55000,5 1 gbt", "the MJD is '55000,5'"),
        ("a.ar 1400 55000.5", "five fields"),
        (toa_line(1, flags="-to"), "flag -to has no value"),
        (toa_line(1, flags="-f L band"), "found 'band' where a flag should be"),
        (toa_line(1, flags="-to soon"), "flag -to is 'soon'"),
        (toa_line(1, flags="-x " + "y" * 5000), "over the limit of 4,000"),
        ("TIME", "the value of TIME"),
        ("INCLUDE", "names no file"),
        ("INCLUDE gone.tim", "gone.tim is not there"),
        ("INCLUDE a.tim", "makes a loop"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(tmp_path, line, cause):
    with pytest.raises(InputError, match=r"a\.tim, line 3: ") as refusal:
        read(write(tmp_path / "a.tim", "FORMAT 1", toa_line(0), line))
    assert cause in str(refusal.value)


def test_wideband_and_narrowband_toas_do_not_mix(tmp_path):
    with pytest.raises(InputError, match="line 3: other TOAs are wideband"):
        read(write(tmp_path / "a.tim", "FORMAT 1", toa_line(0, flags="-pp_dm 3 -pp_dme 0.1"), toa_line(1)))


def test_a_file_cut_off_among_the_flags_is_refused(tmp_path):
    lines = ["FORMAT 1", toa_line(0, flags="-fe L -be ASP"), toa_line(1, flags="-fe L")]
    (tmp_path / "a.tim").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"line 3: .* looks truncated"):
        read(tmp_path / "a.tim")
    assert len(read(write(tmp_path / "a.tim", *lines)).toas) == 2


def test_a_file_with_nothing_to_analyse_says_why(tmp_path):
    with pytest.raises(InputError, match=r"no TOAs to analyse\. Left out 1 TOA inside SKIP"):
        read(write(tmp_path / "a.tim", "SKIP", toa_line(0)))


def chain(folder, depth, *, times=1):
    write(folder / f"{depth}.tim", toa_line(0))
    for level in range(depth):
        write(folder / f"{level}.tim", *[f"INCLUDE {level + 1}.tim"] * times)
    return folder / "0.tim"


def test_includes_nest_up_to_the_limit(tmp_path):
    assert len(read(chain(tmp_path, includes.MAX_DEPTH)).toas) == 1
    with pytest.raises(InputError, match="nested more than 32 deep"):
        read(chain(tmp_path, includes.MAX_DEPTH + 1))


def test_includes_that_multiply_are_refused_without_being_followed(tmp_path):
    with pytest.raises(InputError, match="more than 1,000,000 lines"):
        read(chain(tmp_path, 30, times=10))


def test_a_loop_through_a_link_is_refused(tmp_path):
    (tmp_path / "again").symlink_to(tmp_path)
    with pytest.raises(InputError, match="makes a loop"):
        read(write(tmp_path / "a.tim", "INCLUDE again/a.tim"))


def test_limits_of_size(tmp_path):
    path = tmp_path / "a.tim"
    with path.open("wb") as stream:
        stream.truncate(includes.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 256 MB"):
        read(path)
    path.write_text("\n" * (text_files.MAX_LINES + 1))
    with pytest.raises(InputError, match="more than 1,000,000 lines"):
        read(path)
    with pytest.raises(InputError, match="line 501: this makes 501 kinds of flag"):
        read(write(path, *(toa_line(row, flags=f"-x{row} 1") for row in range(600))))


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 3), ("MAX_LINES", 15), ("MAX_BYTES", 1000)])
def test_the_file_that_passes_a_limit_of_all_together_is_the_last_one_read(
    tmp_path, monkeypatch, limit, value
):
    monkeypatch.setattr(includes, limit, value)
    for number in range(4):
        write(tmp_path / f"{number}.tim", *["C " + 90 * "x"] * 4)
    top = write(tmp_path / "a.tim", *(f"INCLUDE {number}.tim" for number in range(4)))
    with pytest.raises(InputError, match=r"/2\.tim: with this one, the tim files together pass the limit"):
        read(top)
