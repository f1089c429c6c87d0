"""What a finished analysis prints."""

import sys

import numpy as np

from .._text import count_of, printable
from .._types import FloatArray, Table
from ..sampling.result import Result

SUSPECT = 0.1  # pint_pal's threshold
_MOST_ROWS = 30
_FORMATS = {
    "index": "d", "kind": "", "mjd": ".5f", "freq_mhz": ".1f", "backend": "", "survey": "", "n_toas": "d",
    "residual_us": ".2f", "error_us": ".2f", "offset_us": ".2f", "value": ".5g", "error": ".3g",
}  # fmt: skip


def print_result(result: Result, out: str, *, fixed_sweeps: bool) -> int:
    """Print the suspects, the parameters and the verdict; return the exit status."""
    name = printable(str(result.metadata.get("name", "data")))
    noun = "TOAs" if result.metadata.get("kind") == "pulsar" and "kind" not in result.data else "points"
    print(f"{name}: {result.outlier_probability.size:,} {noun}, model {result.model}\n")
    if result.model == "t":
        print(f"The {noun} of largest mean alpha (this model has no outlier probability):")
        print(
            _rows(result.data, np.argsort(-result.mean_scale)[:10], "mean_alpha", result.mean_scale),
            end="\n\n",
        )
    elif result.model != "none":
        print_suspects(result.data, result.outlier_probability, noun)
    if result.epochs is not None:
        print_suspects(result.epochs, result.epochs["p_outlier"], "epochs")
    print(result.summary(), end="\n\n")
    verdict = "Converged" if result.converged else "NOT converged"
    length = f"{count_of(result.chains, 'chain')} of {result.sweeps} sweeps"
    print(f"{verdict}: {length}, {result.sampling_seconds:.1f} s, ", end="")
    print(f"seed {result.seed}. Results are in {out}", flush=True)
    for message in result.warnings:
        print(f"warning: {message}", file=sys.stderr)
    if result.converged or fixed_sweeps:
        return 0
    print(
        "The cap was reached. To go on: the same command with --resume and a larger --max-sweeps.",
        file=sys.stderr,
    )
    return 3


def print_quick_look(table: Table, probability: FloatArray, out: str) -> None:
    print_suspects(table, probability, "TOAs (APPROXIMATE)")
    print(
        f"These come from one robust fit; run without --quick before you cut anything. Results are in {out}"
    )


def print_suspects(table: Table, probability: FloatArray, noun: str) -> None:
    suspects = np.argsort(-probability, kind="stable")[: np.count_nonzero(probability > SUSPECT)]
    print(f"Suspect {noun}: {np.sum(probability > 0.95)} above 0.95, {suspects.size} above {SUSPECT}")
    if suspects.size:
        print(_rows(table, suspects[:_MOST_ROWS], "p_outlier", probability))
    if suspects.size > _MOST_ROWS:
        print(f"... and {suspects.size - _MOST_ROWS} more")
    print()


def _rows(table: Table, chosen: np.ndarray, last_name: str, last: FloatArray) -> str:
    columns = [
        [name, *(printable(format(value, style)) for value in table[name][chosen])]
        for name, style in _FORMATS.items()
        if name in table
    ]
    columns.append([last_name, *(f"{value:.3f}" for value in last[chosen])])
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))
