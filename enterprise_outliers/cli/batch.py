"""`enterprise-outliers batch`."""

import argparse
import re
import sys
from typing import TYPE_CHECKING, Any

from .._options import OptionGroup, options_of
from .._tables import format_table
from .._text import count_of, printable
from ..errors import InputError
from .arguments import (
    add_cluster_flags,
    add_exclude_flag,
    add_flags,
    add_output_flags,
    flag_name,
    given_settings,
    set_usage,
)

if TYPE_CHECKING:
    from ..batch.catalogue.result import CatalogueResult
    from ..batch.result import BatchResult

_MOST_LINES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from ..batch.catalogue.options import CatalogueOptions
    from ..batch.inputs.settings import batch_option_groups

    set_usage(parser, "INPUT --out DIR", "TABLE --out DIR [--screen | --follow-up]")
    parser.epilog = (
        "Running the command again skips what is finished, resumes what is not, and redoes what has changed."
    )
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a folder of pulsars or light curves, a table of many light curves, or a TOML file",
    )
    add_output_flags(parser, resume="carry on the batch in DIR, which is also the default", no_report=None)
    add_exclude_flag(parser)
    add("--dry-run", action="store_true", help="list what would be done, and write nothing")
    catalogues = OptionGroup("catalogues of light curves", options_of(CatalogueOptions))
    add_flags(parser, [catalogues], main=("screen", "follow_up"))
    add = add_cluster_flags(parser).add_argument
    add("--shard", type=_shard, metavar="I/N", help="do the Ith of N shards, as one job of an array")
    add("--merge", action="store_true", help="only sum up what the shards have left in DIR")
    add_flags(
        parser, batch_option_groups(), main=("model", "noise_model", "noise_from", "workers"), hidden=["name"]
    )


def run(args: argparse.Namespace) -> int:
    from ..batch.catalogue.options import CatalogueOptions
    from ..batch.catalogue.result import CatalogueResult
    from ..batch.driver import merge_batch, run_batch
    from ..batch.inputs.settings import batch_options

    if args.name is not None:
        raise InputError("--name cannot name every object. Rename the files, or use a TOML file.")
    settings = given_settings(args, batch_options())
    execution = {
        name: getattr(args, name)
        for name in ("workers", "scheduler", "cluster", "shard", "overwrite", "dry_run")
    } | given_settings(args, options_of(CatalogueOptions))
    if not args.merge:
        result = run_batch(args.input, args.out, exclude=args.exclude, **execution, **settings)
    elif unused := [name for name, value in execution.items() if value]:
        raise InputError(f"--merge analyses nothing, so it takes no {flag_name(unused[0])}.")
    else:
        result = merge_batch(args.input, args.out, exclude=args.exclude, **settings)
    if not args.dry_run:
        if isinstance(result, CatalogueResult):
            _print_candidates(result)
        _print_outcome(result, args)
    elif isinstance(result, CatalogueResult):
        print(f"{result}. Nothing was written.")
    else:
        _print_dry_run(result)
    return result.exit_status


def _print_dry_run(result: "BatchResult") -> None:
    header = ("action", "object", "seed", "files")
    rows = [(row["status"], row["name"], row["seed"], row["cause"] or row["inputs"]) for row in result.rows()]
    print(format_table(header, rows, left=("action", "object", "files"), max_width=40))
    print(f"{result}. Nothing was written.")


def _print_candidates(result: "CatalogueResult") -> None:
    columns = {"period_days": ".4g", "cycles": ".1f", "log10_bayes_factor": ".1f"}
    rows = [
        (row["name"], *(format(row[name], spec) for name, spec in columns.items()), row["concerns"] or "none")
        for row in result.best
    ]
    if rows:
        header = ("object", "period (d)", "cycles", "log10 odds", "concerns")
        print(format_table(header, rows, left=("object", "concerns"), max_width=70))
    if result.with_warnings:
        print(
            f"warning: summary.csv has warnings on {count_of(result.with_warnings, 'object')}.",
            file=sys.stderr,
        )
    if result.counts.keys() - {"failed"}:
        line = f"{count_of(result.candidates, 'candidate')} in candidates.csv"
        if result.counts.keys() & {"done", "unconverged"}:
            print(f"{line}. {result.outcome_of_checks}" if rows else f"{line}.")
        else:
            print(f"{line}. The screen's figures are approximate; --follow-up checks the candidates in full.")


def _print_outcome(result: "BatchResult", args: argparse.Namespace) -> None:
    if result.shared_dates:
        _print_line("Dates on which several pulsars have outliers at one telescope:")
        _print_some([_date_line(row) for row in result.shared_dates], "dates.csv", len(result.shared_dates))
    if result.unconverged:
        _print_line(
            "Not converged" + (":" if args.sweeps else " (a larger --max-sweeps carries them on):"),
            file=sys.stderr,
        )
        _print_some(result.unconverged, "summary.csv", result.counts["unconverged"], file=sys.stderr)
    if result.failed:
        _print_line("Failed:", file=sys.stderr)
        causes = [f"{name}: {cause}" for name, cause in result.failed.items()]
        _print_some(causes, "summary.csv", result.counts["failed"], file=sys.stderr)
    where = "When every shard has ended, run with --merge." if args.shard else f"See {args.out}/index.html"
    _print_line(f"{result}. {where}")


def _date_line(row: dict[str, Any]) -> str:
    return (
        f"{row['date']} (MJD {row['mjd']}) {row['telescope']}: {row['pulsars_with_outliers']}"
        f" (by chance: {row['chance']:.2g})"
    )


def _print_some(lines: list[str], rest: str, count: int, **keywords: Any) -> None:
    for line in lines[:_MOST_LINES]:
        _print_line(f"  {line}", **keywords)
    if count > _MOST_LINES:
        _print_line(f"  ... and {count - _MOST_LINES:,} more, in {rest}", **keywords)


def _print_line(line: str, **keywords: Any) -> None:
    print(printable(line), **keywords)  # a line break in a name must not start another row


def _shard(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N, such as 3/8")
    return int(found[1]), int(found[2])
