"""What a run found, in the sentences and small tables that open the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text import count_of
from .page import number
from .view import CLEAR, SUSPECT, View

_WITHOUT_PROBABILITIES = {
    "none": "No outlier model was fitted, so there are no probabilities",
    "t": "Under Student's t every datum has a variance scale, and none has a probability of being an outlier",
}


@dataclass(frozen=True)
class Tally:
    """The counts of one backend or survey."""

    name: str
    size: int
    clear: int
    marked: int  # the clear ones included


def tallies(view: View) -> list[Tally]:
    chosen = (slice(None), view.score.values > CLEAR, view.score.marked)
    counts = [np.bincount(view.group_of[rows], minlength=len(view.groups)).tolist() for rows in chosen]
    return [Tally(*row) for row in zip(view.groups, *counts, strict=True)]


def headline(view: View, model: str = "mixture") -> tuple[str, str]:
    """How many outliers there are and where: a heading, and the sentences below it."""
    counts, score = tallies(view), view.score
    total, marked = count_of(score.values.size, view.noun), int(score.marked.sum())
    if unknown := int(np.isnan(score.values).sum()):
        detail = f"{score.label} could not be computed for {unknown:,} of them. Do not use this result."
        return f"No verdict on {total}", detail
    where = _where(view, {tally.name: tally.marked for tally in counts})
    if not score.is_probability:
        measure = score.label[0].lower() + score.label[1:]
        detail = (
            f"{_WITHOUT_PROBABILITIES[model]}. Marked instead: {measure} above {score.threshold:g}{where}."
        )
        return f"{marked:,} of {total} {'stands' if marked == 1 else 'stand'} out", detail
    clear = sum(tally.clear for tally in counts)
    if not marked:
        return f"No outliers among {total}", f"The highest probability is {score.values.max():.2g}."
    caveat = ""
    if score.values.size >= 20 and (typical := np.median(score.values)) > SUSPECT:
        caveat = (
            f" With this share of outliers even a typical {view.noun} has {typical:.2f}: raise the threshold."
        )
    if not clear:
        detail = f"Probability above {SUSPECT}{where}. The highest is {score.values.max():.2f}."
        return f"No clear outlier, but {count_of(marked, 'suspect')}, among {total}", detail + caveat
    detail = f"Probability above {CLEAR}{_where(view, {tally.name: tally.clear for tally in counts})}."
    if marked > clear:
        detail += f" Another {marked - clear:,} {'is' if marked - clear == 1 else 'are'} above {SUSPECT}."
    return f"{count_of(clear, 'clear outlier')} among {total}", detail + caveat


def sinusoid_odds(finding: Mapping[str, Any], model: str) -> list[dict[str, str]]:
    """For each Bayes factor in `finding`: the model, the figure, and what it means."""
    cases = {"": "With the outlier model", "_without_outliers": "With no outlier model"}
    if model == "none":
        cases = {"": cases["_without_outliers"]}
    rows = []
    for suffix, case in cases.items():
        if (key := f"log10_bayes_factor{suffix}") not in finding:
            continue
        value, error = math.nan if finding[key] is None else finding[key], finding.get(f"error{suffix}")
        figure = number(value, ".2f") + ("" if error is None else f" ± {number(error, '.2f')}")
        if not finding.get(f"reliable{suffix}", True):
            figure += "; only a rough guide, as the fits with and without a sinusoid hardly overlap"
        rows.append({"case": case, "figure": figure, "meaning": _odds_in_words(value)})
    return rows


def _odds_in_words(log10_odds: float) -> str:
    if math.isnan(log10_odds):
        return "the odds could not be estimated"
    size, side = abs(log10_odds), "a sinusoid" if log10_odds > 0 else "noise alone"
    if size > 6:
        return f"over a million to 1 for {side}: strong"
    strength = "strong" if size > 2 else "moderate" if size > 1 else "weak" if size > 0.5 else "undecided"
    return f"{float(f'{10**size:.2g}'):,g} to 1 for {side}: {strength}"


def _where(view: View, counts: dict[str, int]) -> str:
    hit = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    if not hit or len(counts) == 1:
        return ""
    if len(hit) == 1:
        return f", {'all ' if counts[hit[0]] > 1 else ''}from {hit[0]}"
    named = hit if len(hit) <= 4 else hit[:3]
    parts = [f"{counts[name]:,} from {name}" for name in named]
    if rest := hit[len(named) :]:
        others = count_of(len(rest), f"other {view.group_noun}")
        parts.append(f"{sum(counts[name] for name in rest):,} from {others}")
    return f": {', '.join(parts[:-1])} and {parts[-1]}"
