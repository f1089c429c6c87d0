"""The files that describe the chain beside them, and must not outlive it."""

import json
import logging
from pathlib import Path

from ..._files import set_aside
from ..._text import listing

log = logging.getLogger(__name__)

REPORT_NAME = "report.html"
SUMMARY_NAME = "summary.json"
EVENTS_NAME = "events.csv"
NOISE_MODEL_NAME = "noise_model.toml"
PAIRS_NAME = "pulsar_pairs.csv"
OUTPUT_NAMES = (
    *("outliers.csv", "epochs.csv", EVENTS_NAME, PAIRS_NAME),
    *(SUMMARY_NAME, "noise.json", NOISE_MODEL_NAME, REPORT_NAME),
)
#: The run with no outlier model that the report shows, in the format of `chain.h5`.
BASELINE_NAME = ".baseline.h5"


def clear_outputs(folder: Path) -> None:
    """Remove what an earlier run wrote beside its chain, so that it is never taken for the new run's."""
    if (folder / NOISE_MODEL_NAME).is_file() and NOISE_MODEL_NAME not in own_outputs(folder):
        kept = set_aside(folder / NOISE_MODEL_NAME)
        log.warning("%s was not written by a run, so it is kept as %s.", folder / NOISE_MODEL_NAME, kept.name)
    for name in (*OUTPUT_NAMES, BASELINE_NAME):
        (folder / name).unlink(missing_ok=True)


def remove_stale_outputs(folder: Path) -> None:
    """As `clear_outputs`, in a folder where files of those names may be the user's own."""
    if names := own_outputs(folder):
        log.info("Removing %s from %s, as the chain is about to change.", listing(names), folder)
    for name in (*names, BASELINE_NAME):
        (folder / name).unlink(missing_ok=True)


def own_outputs(folder: Path) -> list[str]:
    """The outputs in `folder` that this package wrote, as their content shows."""

    def content(name: str) -> bytes:
        return (folder / name).read_bytes() if (folder / name).is_file() else b""

    names = [
        name for name in ("outliers.csv", "epochs.csv") if b"p_outlier" in content(name).partition(b"\n")[0]
    ]
    if content(EVENTS_NAME).startswith(b"mjd,kind,snr,robust_snr,"):
        names.append(EVENTS_NAME)
    if content(PAIRS_NAME).startswith(b"pulsar_1,pulsar_2,angle_deg,"):
        names.append(PAIRS_NAME)
    summary = _keys(content(SUMMARY_NAME))
    if {"converged", "model", "version"} <= summary:
        names.append(SUMMARY_NAME)
        # A noise dictionary bears no mark, but is written just before any summary with parameters.
        if "parameters" in summary and (folder / "noise.json").is_file():
            names.append("noise.json")
    marked = (NOISE_MODEL_NAME, REPORT_NAME)
    return names + [name for name in marked if b"Written by enterprise-outliers" in content(name)]


def _keys(content: bytes) -> set[str]:
    try:
        return set(json.loads(content))
    except (ValueError, TypeError, RecursionError):  # not JSON of ours
        return set()
