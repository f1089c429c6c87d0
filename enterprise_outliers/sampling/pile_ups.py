"""Posteriors that pile up at an edge of their prior, and how to widen that prior."""

import re
from dataclasses import dataclass

import numpy as np

from .._toml import toml_line
from .._types import FloatArray
from .record import RunRecord

#: How a run's fingerprint spells the priors that have edges. Runs of every release have that.
_ENTERPRISE_PRIOR = re.compile(r"(Uniform|LinearExp|TruncNormal)\((.*?)\)")
_TOML_NAMES = {"LinearExp": "linear_exp", "TruncNormal": "truncated_normal"}


@dataclass(frozen=True)
class _PileUp:
    #: The parameter, or the vector of which it is an element.
    name: str
    is_upper: bool
    edge: float

    def widened(self, low: float, high: float) -> tuple[float, float]:
        """A range that reaches well past this edge: by a factor, or else by its own width."""
        if _is_efac(self.name):
            return (low, _short(10 * high)) if self.is_upper else (_short(low / 10), high)
        step = 2 if "log10_" in self.name else 4 if self.name.startswith("ln_") else high - low
        return (low, _short(high + step)) if self.is_upper else (_short(low - step), high)


def pile_ups(record: RunRecord) -> list[str]:
    """A warning for each."""
    found = [
        _PileUp(_vector_name(record, name), is_upper, edge)
        for name, edges in record.edges.items()
        for is_upper, edge in zip((False, True), edges, strict=True)
        if edge is not None and _piles_up(name, record.draws[:, :, record.names.index(name)], edge, is_upper)
    ]
    return [
        f"{pile.name} piles up at the {'upper' if pile.is_upper else 'lower'} edge of its prior "
        f"({pile.edge:g}), so the prior sets its value. Look for bad data or a signal that the model lacks, "
        f"or widen the prior{_how_to_widen(record, pile)}"
        for pile in dict.fromkeys(found)
    ]


def _piles_up(name: str, draws: FloatArray, edge: float, is_upper: bool) -> bool:
    distances = np.abs(draws - edge)
    typical = np.median(distances)
    if _is_efac(name) and not is_upper and typical > edge:
        # An upper limit, as when EQUAD explains the noise. A prior down to zero would hardly change it.
        return False
    # The median lies 0.7 deviations from the edge for an exponential, 1.1 for half a Gaussian, and 1.7 for a
    # posterior that is flat and so merely a limit. A peak short of the edge with a long tail passes that
    # too, but has few draws at the edge.
    return bool(typical < 1.25 * draws.std() and np.mean(distances <= typical / 4) > 0.1)


def _how_to_widen(record: RunRecord, pile: _PileUp) -> str:
    """The end of a sentence. Only the commands' runs have options; a script's author knows its priors."""
    if "noise_model" in record.metadata and (line := _toml_line(record, pile)):
        return f" with this line in a file for --noise-model: {line}"
    if record.metadata.get("kind") == "lightcurve" and "inputs" in record.metadata:
        return f" with {_light_curve_flag(record, pile)}"
    return "."


def _toml_line(record: RunRecord, pile: _PileUp) -> str | None:
    if not (prior := _ENTERPRISE_PRIOR.match(record.fingerprint.get(f"the prior of {pile.name}", ""))):
        return None
    *others, low, high = (float(item.partition("=")[2]) for item in prior[2].split(","))
    numbers = [int(x) if x == int(x) else x for x in (*others, *pile.widened(low, high))]
    value = {_TOML_NAMES[prior[1]]: numbers} if prior[1] in _TOML_NAMES else numbers
    return f"parameters.{toml_line(pile.name, value)}"


def _light_curve_flag(record: RunRecord, pile: _PileUp) -> str:
    priors = record.metadata["priors"]
    key = next(key for key in priors if pile.name == key or pile.name.startswith(f"{key}_"))
    # One flag sets the range of every survey, so it must hold all of theirs.
    ranges = np.array(list(priors[key].values()) if isinstance(priors[key], dict) else [priors[key]])
    low, high = pile.widened(float(ranges[:, 0].min()), float(ranges[:, 1].max()))
    return f"--{key.replace('_', '-')}-prior {_plain(low)} {_plain(high)}"


def _vector_name(record: RunRecord, name: str) -> str:
    stem = name.rpartition("_")[0]
    return stem if stem in record.metadata.get("vectors", {}) else name


def _is_efac(name: str) -> bool:
    return name.endswith("efac") or name.startswith("efac_")


def _short(number: float) -> float:
    return float(f"{number:.7g}")


def _plain(number: float) -> str:
    """Without an exponent, since a command would take -1e-05 for a flag."""
    return np.format_float_positional(_short(number), trim="-")
