"""What a finished analysis prints."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._tables import format_table
from .._text import count_of, printable, without_repeats
from .._types import FloatArray, IntArray, Table
from ..analysis.kinds.base import DataKind
from ..likelihoods.pta.events.candidates import MARK_COLUMN, EventScan, scan_among
from ..report.processes import process_rows
from ..sampling.array_tables import pulsar_table
from ..sampling.parts import part_names
from ..sampling.result import CLEAR, SUSPECT, Result, Summary

_MOST_ROWS = 30
_FORMATS = {
    "index": "d", "kind": "", "mjd": ".5f", "freq_mhz": ".1f", "backend": "", "survey": "", "n_toas": "d",
    "residual_us": ".2f", "error_us": ".2f", "offset_us": ".2f", "value": ".5g", "error": ".3g",
    "n_points": "d",
}  # fmt: skip
_PULSAR_COLUMNS = {
    "pulsar": ("pulsar", ""),
    "n_toas": ("TOAs", ",d"),
    "n_outliers": (f"above {CLEAR}", "d"),
    "n_suspects": (f"above {SUSPECT}", "d"),
    "snr": ("part of the S/N", ".2f"),
}


def print_result(
    result: Result, findings: Mapping[str, Any], kind: type[DataKind], out: str, *, fixed_sweeps: bool
) -> int:
    """Print the suspects, parameters and findings, and whether the run converged. Returns the exit status."""
    name = printable(str(result.metadata.get("name", "data")))
    noun, data = kind.data_noun(result.data), result.data
    if scan := scan_among(findings):
        data = data | {MARK_COLUMN: scan.marks(result.mean_scale.size)}
    print(f"{name}: {result.outlier_probability.size:,} {noun}, model {result.model}\n")
    if result.model == "t":
        print(f"The {noun} of largest mean alpha (this model has no outlier probability):")
        largest = np.argsort(-result.mean_scale)[:10]
        print(_format_rows(data, largest, "mean_alpha", result.mean_scale), end="\n\n")
    elif result.model != "none":
        print_suspects(data, result.outlier_probability, noun)
    if result.epochs is not None:
        print_suspects(result.epochs, result.epochs["p_outlier"], kind.epochs_noun)
    print(result.summary(), end="\n\n")
    if processes := process_rows(findings):
        print(format_table(["process", "needed", "log10 odds against none"], processes), end="\n\n")
    if scan:
        print(*_describe_events(scan), sep="\n", end="\n\n")
    return print_convergence(result, out, fixed_sweeps=fixed_sweeps)


def print_array(result: Result) -> None:
    """Print each pulsar's outliers and part of the S/N, and the common parameters."""
    table = pulsar_table(result)
    print(f"{len(table['pulsar'])} pulsars: {result.mean_scale.size:,} TOAs, model {result.model}\n")
    columns = {name: column for name, column in _PULSAR_COLUMNS.items() if name in table}
    cells = [[format(x, style) for x in table[name].tolist()] for name, (_, style) in columns.items()]
    print(format_table([title for title, _ in columns.values()], zip(*cells, strict=True)), end="\n\n")
    summary = result.summary()
    print(Summary({name: summary[name] for name in result.metadata["common_parameters"]}), end="\n\n")


def print_convergence(result: Result, out: str, *, fixed_sweeps: bool) -> int:
    """Print whether the run converged, and its warnings. Returns the exit status."""
    convergence = "Converged" if result.converged else "NOT converged"
    length = f"{count_of(result.chains, 'chain')} of {result.sweeps} sweeps"
    print(f"{convergence}: {length}, {result.sampling_seconds:.1f} s, ", end="")
    print(f"seed {result.seed}. Results are in {out}", flush=True)
    for message in without_repeats(result.warnings) if part_names(result.metadata) else result.warnings:
        print(f"warning: {message}", file=sys.stderr)
    if result.converged or fixed_sweeps:
        return 0
    print(
        "The cap was reached. To go on: the same command with --resume and a larger --max-sweeps.",
        file=sys.stderr,
    )
    return 3


def print_suspects(table: Table, probability: FloatArray, noun: str) -> None:
    suspects = np.argsort(-probability, kind="stable")[: np.count_nonzero(probability > SUSPECT)]
    print(f"Suspect {noun}: {np.sum(probability > CLEAR)} above {CLEAR}, {suspects.size} above {SUSPECT}")
    if suspects.size:
        print(_format_rows(table, suspects[:_MOST_ROWS], "p_outlier", probability))
    if suspects.size > _MOST_ROWS:
        print(f"... and {suspects.size - _MOST_ROWS} more")
    print()


def _describe_events(scan: EventScan) -> list[str]:
    if math.isnan(scan.threshold):
        return scan.notes
    lines = [f"Candidate events: {len(scan.candidates) or 'none'} above a robust S/N of {scan.threshold:.1f}"]
    for candidate in scan.candidates:
        inside = f"; {count_of(candidate.n_suspects, 'suspect')} inside" if candidate.n_suspects else ""
        lines.append(
            f"  {candidate.name}, S/N {candidate.snr:.1f}: {printable(candidate.description())}{inside}"
        )
    if scan.candidates:
        lines.append(
            "To fit them, add these lines to a copy of noise_model.toml, and give it to --noise-model:"
        )
        lines += [f"  {printable(candidate.line)}" for candidate in scan.candidates]
    return lines + scan.notes


def _format_rows(table: Table, rows: IntArray, score_name: str, score: FloatArray) -> str:
    # A visit's offset is shown. In a table of points, that name is the survey's mean level.
    formats = _FORMATS | ({"offset": ".3g"} if "n_points" in table else {})
    names = [name for name in formats if name in table]
    cells = [
        [*(format(table[name][row], formats[name]) for name in names), f"{score[row]:.3f}"] for row in rows
    ]
    header = [*names, score_name]
    if MARK_COLUMN in table and any(marks := table[MARK_COLUMN][rows].tolist()):
        header.append("inside")
        cells = [[*row, mark] for row, mark in zip(cells, marks, strict=True)]
    return format_table(header, cells, left=())
