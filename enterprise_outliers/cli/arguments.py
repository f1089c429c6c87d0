"""From declared options to the flags of a command, and from settings back to a command line."""

import argparse
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeVar

from .._options import Option, OptionGroup, Settings, merged_options

SomeSettings = TypeVar("SomeSettings", bound=Settings)


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(
    parser: argparse.ArgumentParser,
    groups: Sequence[OptionGroup],
    *,
    main: Iterable[str] = (),
    amended: Iterable[Option] = (),
    hidden: Iterable[str] = (),
    without: Iterable[str] = (),
) -> None:
    """Add a flag for each option. One that is not given parses as None, so that its default applies later.

    Args:
        parser: the command.
        groups: its options, under their headings.
        main: the few that matter most, which `--help` shows first and under no heading of their own.
        amended: options to show in place of those of the same names, where this command differs.
        hidden: those that the command has no use for, but must go on accepting.
        without: those that it does not take.
    """
    options = merged_options(groups) | {declared.name: declared for declared in amended}
    for name in hidden:
        options[name] = replace(options[name], help=argparse.SUPPRESS)
    for name in without:
        parser.set_defaults(**{options.pop(name).name: None})
    for name in main:
        _add_flag(parser.add_argument, options.pop(name))
    for group in groups:
        section = parser.add_argument_group(group.title, group.description)
        for name in group.options:
            if name in options:  # else it has been added or left out
                _add_flag(section.add_argument, options.pop(name))


def given_settings(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those of the named options that were given."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def settings_from(args: argparse.Namespace, settings_class: type[SomeSettings]) -> SomeSettings:
    return settings_class(**given_settings(args, settings_class.options()))


def as_arguments(settings: Mapping[str, Any], options: Mapping[str, Option]) -> list[str]:
    """The words that give a command these settings."""
    return [word for name, value in settings.items() for word in _words(options[name], value)]


def set_usage(parser: argparse.ArgumentParser, *forms: str) -> None:
    """The usual ways to call the command, in place of a list of all its options."""
    parser.usage = "\n       ".join(f"%(prog)s {form} [options]" for form in forms)


def add_output_flags(
    parser: argparse.ArgumentParser,
    *,
    resume: str | None = "carry on the run in DIR",
    no_report: str | None = "skip report.html",
) -> None:
    """Add --out, --overwrite, and each of --resume and --no-report unless its help is None."""
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    earlier = parser.add_mutually_exclusive_group()
    if resume:
        earlier.add_argument("--resume", action="store_true", help=resume)
    earlier.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    if no_report:
        parser.add_argument("--no-report", dest="report", action="store_false", help=no_report)


def add_exclude_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--exclude", action="append", default=[], metavar="PATTERN", help="files or folders to leave out"
    )


def add_cluster_flags(parser: argparse.ArgumentParser) -> Any:
    """Add --scheduler and --cluster, and return their group."""
    group = parser.add_argument_group("beyond this machine")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use this running Dask cluster")
    group.add_argument(
        "--cluster",
        metavar="slurm|pbs|...",
        help="start Dask workers in the queue, as [cluster] in INPUT says",
    )
    return group


def at_least(minimum: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        with suppress(ValueError):
            if int(text) >= minimum:
                return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {minimum}")

    return whole_number


def _add_flag(add_argument: Callable[..., Any], declared: Option) -> None:
    flag, allowed = flag_name(declared.name), declared.allowed_types
    keywords: dict[str, Any] = {}
    if bool not in allowed:
        keywords = {"type": _converter(declared), "choices": declared.choices or None}
        keywords["metavar"] = declared.metavar or ("N" if int in allowed and str not in allowed else None)
        if tuple in allowed:
            keywords["nargs"] = len(allowed[tuple])
        elif Sequence in allowed:
            keywords["action"] = "append"
    elif declared.default is None:
        keywords["action"] = argparse.BooleanOptionalAction
    else:
        flag = flag_name(f"no_{declared.name}") if declared.default else flag
        keywords = {"action": "store_const", "const": not declared.default}
    add_argument(flag, dest=declared.name, help=_help(declared), **keywords)


def _converter(declared: Option) -> Callable[[str], Any]:
    """What turns one word of the command line into a value."""
    allowed = declared.allowed_types
    types = {*allowed, *allowed.get(tuple, ()), *allowed.get(Sequence, ())}
    if float in types:
        return _number_or_text if str in types else float
    if int in types and str not in types:
        return int if declared.minimum is None else at_least(declared.minimum)
    return str


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _help(declared: Option) -> str:
    text, default = declared.help, declared.default
    if text == argparse.SUPPRESS:
        return text
    if default is True:
        text = f"leave out {text}"
    if declared.default_help:
        text += f" (default: {declared.default_help})"
    elif not isinstance(default, bool | None):
        text += f" (default: {default:g})" if isinstance(default, float) else f" (default: {default})"
    return text.replace("%", "%%")


def _words(declared: Option, value: Any) -> list[str]:
    flag, allowed = flag_name(declared.name), declared.allowed_types
    if bool in allowed:  # there is no flag for a switch's default
        return [] if value == declared.default else [flag if value else flag_name(f"no_{declared.name}")]
    if tuple in allowed:
        return [flag, *map(_text, value)]
    words: list[str] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        text = os.path.abspath(item) if declared.is_path(item) else _text(item)
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _text(value: Any) -> str:
    if isinstance(value, float) and value < 0:  # argparse would take -1e-05 for a flag
        return format(Decimal(str(value)), "f")
    return str(value)
