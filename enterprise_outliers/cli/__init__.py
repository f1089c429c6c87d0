"""The `enterprise-outliers` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import logging
import os
import re
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from types import FrameType
from typing import Any, NoReturn

from .._files import system_error_text, utf8_in_place_of_ascii
from .._text import clean_output, did_you_mean, printable
from .._version import __version__
from ..errors import InputError, SamplingWarning
from ..sampling.limits import limit_library_threads

_COMMANDS = {
    "run": "find the outliers of a pulsar",
    "lightcurve": "find the outliers of a light curve",
    "batch": "analyse many pulsars, or search a survey's light curves, on this machine or a cluster",
    "search": "search an array of pulsars for gravitational waves, with the outliers marginalised",
    "flag": "write a tim file with the outliers of a finished run flagged",
    "export": "write a finished run as a par file, a PTMCMCSampler folder or a file for ArviZ",
    "compare": "set the noise posteriors beside those of PTMCMCSampler",
    "simulate": "inject outliers, and measure how well they are found",
}


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which is handled as Ctrl-C is."""


class _Parser(argparse.ArgumentParser):
    """Only its errors repeat what was typed. Its help is left alone, as newer Pythons colour it."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))

    def parse_known_args(self, *arguments: Any, **keywords: Any) -> Any:
        """Refuses what is left over here, in the command's own parser, which knows what may be meant."""
        args, unknown = super().parse_known_args(*arguments, **keywords)
        if unknown:
            flags = re.findall(r"--[\w-]+", self.format_help())
            advice = did_you_mean(unknown[0].partition("=")[0], flags) or "--help lists the options."
            self.error(f"unrecognized arguments: {' '.join(unknown)}. {advice}")
        return args, unknown


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    limit_library_threads()
    args = _parser(arguments[:1]).parse_args(arguments)
    with clean_output(), utf8_in_place_of_ascii():
        return _run(args)


def _run(args: argparse.Namespace) -> int:
    _set_up_messages()
    previous = signal.signal(signal.SIGTERM, _terminate)
    carry_on = _how_to_carry_on(args)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SamplingWarning)  # the commands print these themselves
            return int(args.command_module.run(args))
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except KeyboardInterrupt as stop:
        return _fail(
            f"Stopped.{carry_on}", 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
        )
    except BrokenPipeError:  # as under `| head`; every file is written before anything is printed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except BrokenExecutor:
        return _fail(f"error: a worker process was killed, perhaps for lack of memory.{carry_on}", 1)
    except MemoryError:
        return _fail(f"error: ran out of memory. Use fewer --workers, or ask for more memory.{carry_on}", 1)
    except OSError as error:
        return _fail(f"error: {system_error_text(error)}{carry_on}", 1)
    except Exception:  # a fault of ours; Python itself would print the names in it uncleaned
        return _fail(traceback.format_exc().rstrip(), 1)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _how_to_carry_on(args: argparse.Namespace) -> str:
    if not hasattr(args, "resume"):
        return ""
    change = "with --resume in place of --overwrite" if args.overwrite else "with --resume"
    return f" Run the same command {'again' if args.resume else change} to carry on."


def _parser(chosen: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="enterprise-outliers",
        description="Give each pulsar TOA or light-curve point a probability of being an outlier.",
        epilog="COMMAND --help explains each. Exit status: 0 done, 1 failed, 2 bad input or usage, "
        "3 finished without converging.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        # No abbreviations: a script that used one would break when a later release adds a similar option.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in chosen:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(command_module=module)
    return parser


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        try:
            print(prefix + record.getMessage(), file=sys.stderr)
        except OSError:  # a log on a full disk need not end the run
            self.handleError(record)


def _set_up_messages() -> None:
    logger = logging.getLogger("enterprise_outliers")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _Messages) for handler in logger.handlers):
        logger.addHandler(_Messages())


def _terminate(number: int, frame: FrameType | None) -> None:
    raise _Terminated


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
