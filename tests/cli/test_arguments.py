"""Flags, help and command lines follow from the options' declarations."""

import argparse
import inspect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pytest

import enterprise_outliers as package
from enterprise_outliers import cli
from enterprise_outliers._options import OptionGroup, option, options_of
from enterprise_outliers._types import PathLike
from enterprise_outliers.analysis.kinds.lightcurve import LightCurveKind
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.analysis.sampler_settings import SamplerSettings
from enterprise_outliers.cli.arguments import add_flags, as_arguments, given_settings
from enterprise_outliers.compare.options import ComparisonOptions
from enterprise_outliers.io.pulsars.flagging.options import FlagOptions


@dataclass(frozen=True, kw_only=True)
class EveryShape:
    count: int = option(3, "how many", minimum=1)
    width: float = option(2.0, "5% of the range")
    index: float | str = option(4.0, "a number, or vary")
    shape: str = option("flat", "its shape", choices=("flat", "steep"))
    label: str | None = option(None, "its name", default_help="the file's")
    bounds: tuple[float, float] | None = option(None, "its range", metavar=("LOW", "HIGH"))
    band: str | Sequence[str] | None = option(None, "bands to keep")
    table: PathLike | None = option(None, "a file")
    wind: bool = option(False, "the solar wind")
    jumps: bool = option(True, "the jumps")
    dips: bool | None = option(None, "exponential dips")


OPTIONS = options_of(EveryShape)


@pytest.fixture
def parser():
    parser = argparse.ArgumentParser()
    add_flags(parser, [OptionGroup("all", OPTIONS)])
    return parser


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"count": 7, "width": -1e-7, "index": "vary", "shape": "steep", "label": "-x y", "table": "/a b"},
        {"index": 2.5, "bounds": [-1e22, -1e-5], "band": ["g", "r"]},
        {"wind": True, "jumps": False, "dips": False},
        {"dips": True},
    ],
)
def test_a_command_line_gives_back_the_settings_that_it_was_made_from(parser, settings):
    assert given_settings(parser.parse_args(as_arguments(settings, OPTIONS)), OPTIONS) == settings


def test_a_switch_at_its_default_needs_no_flag():
    assert as_arguments({"wind": False, "jumps": True}, OPTIONS) == []


@pytest.mark.parametrize("words", ["--count 0", "--count 1.5", "--shape round", "--bounds 1", "--width wide"])
def test_bad_values_are_refused(parser, capsys, words):
    with pytest.raises(SystemExit):
        parser.parse_args(words.split())
    assert f"argument {words.split()[0]}" in capsys.readouterr().err


def test_help_shows_the_defaults(parser):
    text = " ".join(parser.format_help().split())
    assert "--count N how many (default: 3)" in text and "5% of the range (default: 2)" in text
    assert "its name (default: the file's)" in text and "--no-jumps leave out the jumps" in text


def command_help(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["run", "lightcurve", "batch", "search", "simulate", "compare"])
def test_the_options_that_matter_fit_on_the_first_screen(command, capsys, monkeypatch):
    text = command_help(command, capsys, monkeypatch)
    first_section = text[: text.index("\n\n", text.index("\noptions:"))]
    assert "--out DIR" in first_section and "--model" in first_section and "--warmup" not in first_section
    assert first_section.count("\n") < 36 and text.count("--warmup") == 1


def test_a_flag_takes_the_same_values_in_every_command():
    forms = defaultdict(set)
    for command in cli._COMMANDS:
        parser = cli._parser([command])._subparsers._group_actions[0].choices[command]
        for flag, action in parser._option_string_actions.items():
            forms[flag].add((action.nargs, tuple(action.choices or ()), action.dest))
    assert {flag: found for flag, found in forms.items() if len(found) > 1} == {}


def test_a_misspelt_flag_gets_the_right_one_and_a_short_usage(capsys):
    with pytest.raises(SystemExit) as stop:
        cli.main(["run", "x.feather", "--out", "x", "--sweep=3"])
    message = capsys.readouterr().err
    assert stop.value.code == 2 and 'Did you mean "--sweeps"?' in message and message.count("\n") == 3


@pytest.mark.parametrize(
    ("functions", "options"),
    [
        ([package.Gibbs, package.Gibbs.sample], SamplerSettings.options()),
        ([package.load_pulsar], PulsarKind.reader_group().options),
        ([package.load_lightcurve], LightCurveKind.reader_group().options),
        ([package.flag_tim], options_of(FlagOptions)),
        ([package.compare_with_ptmcmc], options_of(ComparisonOptions)),
    ],
)
def test_public_functions_have_the_declared_defaults(functions, options):
    keywords = {
        name: keyword.default
        for function in functions
        for name, keyword in inspect.signature(function).parameters.items()
    }
    declared = {name: options[name].default for name in options.keys() & keywords.keys()}
    assert len(declared) >= 4 and declared.items() <= keywords.items()
