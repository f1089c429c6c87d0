import pytest

from enterprise_outliers import InputError
from enterprise_outliers.io.pulsars.noise_files import read_noise_file

VALUES = {"J1_a-b_efac": 1.5, "J1_red_noise_gamma": 3.0}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        '{"J1_a-b_efac": 1.5,\r\n "J1_red_noise_gamma": 3}',
        "# noise\r\n efac-a-b\t1.5\r\n\r\nRN-spectral-index 3",
    ],
)
def test_both_layouts(tmp_path, text, encoding):
    (tmp_path / "noise").write_bytes(text.encode(encoding))
    assert read_noise_file(tmp_path / "noise", "J1") == VALUES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ('{"a": 1,\n"b"', "line 2: not valid JSON"),
        ('{"a": NaN}', "a is nan"),
        ('{"a": "1"}', "must be finite numbers, without quotation marks"),
        ('{"a": 1, "a": 2}', "given twice"),
        ("[1]", "one JSON object"),
        ('\n\n{"a": 1,\n}', r"line \d: not valid JSON.*Mend that line"),
        pytest.param("[" * 100_000, "nested too deeply", id="lists in lists"),
        pytest.param('{"a":' * 100_000, "nested too deeply", id="objects in objects"),
        pytest.param('{"a":' + "[" * 500 + "]" * 500 + "}", r"a is \[{1,9}\.\.\.", id="500 deep"),
        pytest.param('{"a": ' + "9" * 400 + "}", "must be finite", id="beyond a float"),
        pytest.param('{"a": ' + "9" * 5000 + "}", "far too long", id="5000 digits"),
        ("a 1\nb 1,5", "line 2: expected a name and a number"),
        ("a 1 2", "line 1: expected"),
    ],
)
def test_faults_are_named(tmp_path, text, words):
    (tmp_path / "noise").write_text(text)
    with pytest.raises(InputError, match=words):
        read_noise_file(tmp_path / "noise", "J1")


def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match="too large to be a noise file"):
        read_noise_file("/dev/zero", "J1")


def test_text_above_the_json_is_a_fault_of_the_json(tmp_path):
    (tmp_path / "noise.json").write_text('// exported today\n{"a": 1}\n// end')
    with pytest.raises(InputError, match=r"line 1: not valid JSON.*Mend that line"):
        read_noise_file(tmp_path / "noise.json", "J1")
