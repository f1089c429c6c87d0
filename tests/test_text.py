"""No name steers the terminal, whichever way it leaves."""

import io
import logging
import os
import subprocess
import sys
import warnings
from contextlib import redirect_stdout

import numpy as np
import pytest
from tqdm import tqdm

from enterprise_outliers import Gibbs, InputError, PhotometryLikelihood, SamplingWarning
from enterprise_outliers._text import clean_output, command_line, printable, without_repeats
from enterprise_outliers.sampling.progress import Progress

#: Sets the window's title, clears the screen, rubs a letter out, and turns the line round.
NAME = "a\x1b]0;b\x07\x9b2J\x08\r\u202ec"
CLEAN = "a?]0;b??2J???c"


def test_the_rule():
    assert printable(NAME) == CLEAN
    assert printable("Nan\u00e7ay\n5\t\u00b5s") == "Nan\u00e7ay 5 \u00b5s"
    assert printable("caf\udcc3\udca9 \udcc2\udc9b \udcff") == "caf\u00e9 ? ?"


def test_errors_and_warnings():
    assert str(InputError(f"{NAME}: empty")) == f"{CLEAN}: empty"
    with pytest.warns(SamplingWarning) as caught:
        warnings.warn(NAME, SamplingWarning, stacklevel=1)
    assert str(caught[0].message) == CLEAN


def test_our_log_records_and_no_others(caplog):
    logging.getLogger("enterprise_outliers.io.anything").warning("%s: 5%% of\n%d", NAME, 3)
    logging.getLogger("enterprise_outliers_of_a_user").warning("%s", NAME)
    assert caplog.messages == [f"{CLEAN}: 5% of 3", NAME]


def test_a_script_that_sets_up_no_logging_still_gets_warnings():
    code = (
        f"import logging, enterprise_outliers; logging.getLogger('enterprise_outliers.io').warning({NAME!a})"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == f"{CLEAN}\n"


def test_a_results_table_and_warnings():
    values = np.random.default_rng(0).normal(15, 0.1, 30)
    likelihood = PhotometryLikelihood(55000 + 9.0 * np.arange(30), values, np.full(30, 0.1), [NAME] * 30)
    likelihood.metadata["warnings"] = [NAME]
    with pytest.warns(SamplingWarning):
        result = Gibbs(likelihood, seed=1).sample(10, chains=1, warmup=10, progress=False)
    lines = repr(result.summary()).split("\n")
    assert any(CLEAN in line for line in lines) and len(set(map(len, lines))) == 1
    assert all(map(str.isprintable, [*lines, *result.warnings]))
    assert f"efac_{NAME}" in result.summary()  # the data keep their names


def test_progress(capsys):
    Progress(NAME, enabled=True).show(1, 2, "warm-up")
    assert capsys.readouterr().err.startswith(f"{CLEAN}: ")


def test_a_commands_streams_let_only_lines_and_progress_bars_through(capsys):
    with clean_output():
        print(f"{NAME}\n\x1b[0;33mWARNING\x1b[0m")
        for _ in tqdm(range(2), desc=NAME):
            pass
    printed = capsys.readouterr()
    assert printed.out == f"{CLEAN}\nWARNING\n"
    assert printed.err.startswith(f"\r{CLEAN}") and "\x1b" not in printed.err


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_suggested_command_survives_printing_and_the_shell(encoding):
    words = ["plain", "a b", "it's $HOME; `x` \\", NAME, "line\nbreak", "caf\u00e9", "\udcff1"]
    with redirect_stdout(stream := io.TextIOWrapper(io.BytesIO(), encoding)), clean_output():
        print(command_line(["printf", "%s\\0", *words]), flush=True)
    echoed = subprocess.check_output(["bash"], input=stream.buffer.getvalue())
    assert echoed.split(b"\0")[:-1] == [os.fsencode(word) for word in words]


def test_messages_that_differ_only_in_names_and_numbers_are_said_once():
    messages = ["J0030+0451: 65 TOAs are low.", "B1855+09: 3 TOAs are low.", "B1855+09: It has no DMX."]
    assert without_repeats(messages) == [f"{messages[0]} (And 1 more like this.)", messages[2]]
