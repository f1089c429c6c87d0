"""Whether the data need each noise process, in words for the report and the terminal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

_BOUNDS = {"lower": "above ", "upper": "below "}


class ProcessRow(NamedTuple):
    name: str
    needed: str
    log10_odds: str


def process_rows(findings: Mapping[str, Any]) -> list[ProcessRow]:
    """A row for each entry of `findings["processes"]`."""
    processes = findings.get("processes") or {}
    return [ProcessRow(name, odds["needed"], _figure(odds)) for name, odds in processes.items()]


def _figure(odds: Mapping[str, Any]) -> str:
    if odds["log10_odds"] is None:
        return "not estimated"
    if odds["bound"]:
        return f"{_BOUNDS[odds['bound']]}{odds['log10_odds']:.1f}"
    return f"{odds['log10_odds']:.2f}" + ("" if odds["error"] is None else f" +/- {odds['error']:.2f}")
