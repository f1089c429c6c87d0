"""What a run found, in the sentences and small tables that open the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text import count_of, listing
from ..likelihoods.pta.events.candidates import EventScan
from ..outliers.laws.adaptive import AdaptiveMixture
from ..sampling.result import Result
from .page import number
from .views.elements import CLEAR, SUSPECT, PointSet


@dataclass(frozen=True)
class GroupCounts:
    """The counts of one backend or survey."""

    name: str
    size: int
    clear: int
    suspects: int  # the clear ones included


def counts_by_group(points: PointSet) -> list[GroupCounts]:
    chosen = (slice(None), points.score.values > CLEAR, points.score.is_suspect)
    counts = [np.bincount(points.group_of[rows], minlength=len(points.groups)).tolist() for rows in chosen]
    return [GroupCounts(*row) for row in zip(points.groups, *counts, strict=True)]


def fractions_by_group(result: Result, points: PointSet) -> dict[str, dict[str, Any]]:
    """Each backend's or survey's outlier fraction in per cent, if the model learns those."""
    if result.model != AdaptiveMixture.name:
        return {}

    def quantiles(name: str) -> list[float]:
        return (100 * np.quantile(result.samples[name], [0.5, 0.05, 0.95])).tolist()

    def rounded(percent: float) -> str:
        return f"{percent:.{0 if percent >= 10 else 1 if percent >= 1 else 2}f}"

    fractions = {}
    for group in points.groups:
        median, low, high = quantiles(f"theta_{group}" if f"theta_{group}" in result.samples else "theta")
        details = [f"{rounded(low)} to {rounded(high)}"]
        if f"theta_{group}_dm" in result.samples and f"{group}_dm" not in points.groups:
            details.append(f"DM: {rounded(quantiles(f'theta_{group}_dm')[0])}")
        fractions[group] = {"median": median, "text": rounded(median), "details": details}
    return fractions


def headline(points: PointSet) -> tuple[str, str]:
    """How many outliers there are and where: a heading, and the sentences below it."""
    groups, score = counts_by_group(points), points.score
    total, suspects = count_of(score.values.size, points.noun), int(score.is_suspect.sum())
    if unknown := int(np.isnan(score.values).sum()):
        detail = f"{score.label} could not be computed for {unknown:,} of them. Do not use this result."
        return f"No result for {total}", detail
    where = _where(points, {group.name: group.suspects for group in groups})
    if not score.is_probability:
        measure = score.label[0].lower() + score.label[1:]
        rule = f"The suspects are those with a {measure} above {score.threshold:g}{where}"
        detail = f"{score.why_no_probability}. {rule}."
        return f"{suspects:,} of {total} {'stands' if suspects == 1 else 'stand'} out", detail
    clear = sum(group.clear for group in groups)
    if not suspects:
        return f"No outliers among {total}", f"The highest probability is {score.values.max():.2g}."
    caveat = ""
    if score.values.size >= 20 and (typical := np.median(score.values)) > SUSPECT:
        caveat = f" With this outlier fraction even a typical {points.noun} has {typical:.2f}"
        caveat += ": raise the threshold."
    if not clear:
        detail = f"Probability above {SUSPECT}{where}. The highest is {score.values.max():.2f}."
        return f"No clear outlier, but {count_of(suspects, 'suspect')}, among {total}", detail + caveat
    detail = f"Probability above {CLEAR}{_where(points, {group.name: group.clear for group in groups})}."
    if suspects > clear:
        detail += f" Another {suspects - clear:,} {'is' if suspects - clear == 1 else 'are'} above {SUSPECT}."
    return f"{count_of(clear, 'clear outlier')} among {total}", detail + caveat


def events_headline(scan: EventScan) -> tuple[str, str]:
    """What the scan for events found: a heading, and the sentences below it."""
    if math.isnan(scan.threshold):
        return "No scan for events", " ".join(scan.notes)
    if not scan.candidates:
        return "No candidate events", " ".join(
            [f"No template passes a robust S/N of {scan.threshold:.1f}.", *scan.notes]
        )
    names = listing(candidate.name for candidate in scan.candidates)
    detail = f"{names[0].upper()}{names[1:]}."
    if inside := np.unique(np.concatenate([candidate.suspects for candidate in scan.candidates])).size:
        detail += (
            f" {count_of(inside, 'suspect')} {'lies' if inside == 1 else 'lie'} inside, and may be good data."
        )
    return count_of(len(scan.candidates), "candidate event"), detail


def sinusoid_odds_rows(finding: Mapping[str, Any], *, models_outliers: bool = True) -> list[dict[str, str]]:
    """For each Bayes factor in `finding`: the model, the figure, and what it means."""
    cases = {"": "With the outlier model", "_without_outliers": "With no outlier model"}
    if not models_outliers:
        cases = {"": cases["_without_outliers"]}
    rows = []
    for suffix, case in cases.items():
        if (key := f"log10_bayes_factor{suffix}") not in finding:
            continue
        value, error = math.nan if finding[key] is None else finding[key], finding.get(f"error{suffix}")
        figure = number(value, ".2f") + ("" if error is None else f" ± {number(error, '.2f')}")
        if not finding.get(f"reliable{suffix}", True):
            figure += "; only a rough guide, as the chains disagree or the two models' fits hardly overlap"
        rows.append({"case": case, "figure": figure, "meaning": odds_in_words(value)})
    return rows


def odds_in_words(log10_odds: float, signal: str = "a sinusoid", null: str = "noise alone") -> str:
    if math.isnan(log10_odds):
        return "the odds could not be estimated"
    size, side = abs(log10_odds), signal if log10_odds > 0 else null
    if size > 6:
        return f"over a million to 1 for {side}: strong"
    if size < 0.02:
        return "even odds: undecided"
    strength = "strong" if size > 2 else "moderate" if size > 1 else "weak" if size > 0.5 else "undecided"
    return f"{float(f'{10**size:.2g}'):,g} to 1 for {side}: {strength}"


def _where(points: PointSet, counts: dict[str, int]) -> str:
    affected = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    if not affected or len(counts) == 1:
        return ""
    if len(affected) == 1:
        return f", {'all ' if counts[affected[0]] > 1 else ''}from {affected[0]}"
    named = affected if len(affected) <= 4 else affected[:3]
    parts = [f"{counts[name]:,} from {name}" for name in named]
    if rest := affected[len(named) :]:
        others = count_of(len(rest), f"other {points.group_noun}")
        parts.append(f"{sum(counts[name] for name in rest):,} from {others}")
    return f": {', '.join(parts[:-1])} and {parts[-1]}"
