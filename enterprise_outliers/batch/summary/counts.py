"""Counting outliers by backend and by date: first in one object, then across the array."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from ..._types import BoolArray
from ...analysis.kinds.base import DataKind
from ...sampling.result import CLEAR, SUSPECT, Result

#: A datum counts as an outlier if that is more likely than not.
THRESHOLD = 0.5
_MOST_SURVEYS = 50
_MJD_ZERO = date(1858, 11, 17)


def object_summary(result: Result, kind: type[DataKind]) -> dict[str, Any]:
    """What the batch's tables need of one result, so that merging reads no chains."""
    summary, data = result.summary(), result.data
    found = {
        "object": result.metadata.get("name"),
        "converged": result.converged,
        "n_data": result.outlier_probability.size,
        "min_ess": np.min([row["ess"] for row in summary.values()], initial=np.inf),
        "max_rhat": np.max([row["rhat"] for row in summary.values()], initial=-np.inf),
        "sweeps": result.sweeps,
        "sampling_seconds": result.sampling_seconds,
        "warnings": result.warnings,
    }
    if not result._finds_outliers:
        return found
    probability = result.outlier_probability.copy()
    if result.epochs is not None:  # a shifted observation counts with all its TOAs
        members = result.tables["epoch_members"]
        np.maximum.at(probability, members["row"], result.epochs["p_outlier"][members["epoch"]])
    instruments = kind.instruments(result)
    sites = [site for site, _ in instruments]
    days = np.floor(data["mjd"]).astype(int).tolist()
    return found | {
        "n_suspects": np.sum(probability > SUSPECT),
        "n_outliers": np.sum(probability > THRESHOLD),
        "n_certain": np.sum(probability > CLEAR),
        "backends": _counts(instruments, probability > THRESHOLD),
        "days": _counts(list(zip(sites, days, strict=True)), probability > THRESHOLD),
    }


def _counts(groups: list[tuple[Any, Any]], is_outlier: BoolArray) -> list[list[Any]]:
    counts: dict[tuple[Any, Any], list[int]] = defaultdict(lambda: [0, 0])
    for group, outlier in zip(groups, is_outlier.tolist(), strict=True):
        counts[group][0] += 1
        counts[group][1] += outlier
    return [[*group, *count] for group, count in counts.items()]


@dataclass(slots=True)
class Count:
    n_objects: int = 0
    n_data: int = 0
    n_outliers: int = 0

    def add(self, data: int, outliers: int, objects: int = 1) -> None:
        self.n_objects += objects
        self.n_data += data
        self.n_outliers += outliers

    @property
    def rate(self) -> float:
        return self.n_outliers / self.n_data


@dataclass(slots=True)
class Day(Count):
    """One telescope on one UTC date."""

    #: For each pulsar observed, the fraction of its days at this telescope on which it has an outlier.
    usual_rates: dict[str, float] = field(default_factory=dict)
    with_outliers: set[str] = field(default_factory=set)

    @property
    def shared(self) -> bool:
        return len(self.with_outliers) > 1

    @property
    def chance(self) -> float:
        """The probability that at least as many pulsars have outliers, each at its usual rate."""
        distribution = np.ones(1)
        for rate in self.usual_rates.values():
            distribution = np.convolve(distribution, [1 - rate, rate])
        return min(1.0, float(distribution[len(self.with_outliers) :].sum()))


class OutlierCounts:
    """Counts by backend and by date. Their size does not grow with the number of light curves."""

    def __init__(self) -> None:
        self.backends: dict[tuple[str, str], Count] = defaultdict(Count)
        self.days: dict[tuple[str, int], Day] = defaultdict(Day)
        self._surveys: set[str] = set()

    def add(self, found: dict[str, Any], *, in_array: bool) -> None:
        if not in_array:
            found = self._with_known_surveys(found)
        for site, backend, data, outliers in found.get("backends", ()):
            self.backends[site, backend].add(data, outliers)
        days_at: dict[str, Count] = defaultdict(Count)
        for site, _, _, outliers in found.get("days", ()):
            days_at[site].add(1, outliers > 0)
        for site, mjd, data, outliers in found.get("days", ()):
            day = self.days[site, mjd]
            day.add(data, outliers)
            if in_array:  # by the pulsar's own name: two versions of its data are no coincidence
                day.usual_rates[found["object"]] = days_at[site].rate
                if outliers:
                    day.with_outliers.add(found["object"])

    def _with_known_surveys(self, found: dict[str, Any]) -> dict[str, Any]:
        """Labels that come from file names can be as many as the objects. The late ones become "other"."""
        names = {}
        for survey, *_ in found.get("backends", ()):
            if len(self._surveys) < _MOST_SURVEYS:
                self._surveys.add(survey)
            names[survey] = survey if survey in self._surveys else "other"
        return {
            "backends": [[names[site], names[site], *rest] for site, _, *rest in found.get("backends", ())],
            "days": [[names[site], *rest] for site, *rest in found.get("days", ())],
        }

    def backend_rows(self) -> Iterator[dict[str, Any]]:
        for (site, backend), count in sorted(self.backends.items()):
            yield {"telescope": site, "backend": backend, **_columns(count)}

    def date_rows(self, *, shared_only: bool = False) -> Iterator[dict[str, Any]]:
        for (site, mjd), day in sorted(self.days.items()):
            if day.shared or not shared_only:
                yield {
                    "telescope": site,
                    "date": calendar_date(mjd),
                    "mjd": mjd,
                    **_columns(day),
                    "n_pulsars_with_outliers": len(day.with_outliers) if day.usual_rates else None,
                    "pulsars_with_outliers": " ".join(sorted(day.with_outliers)),
                    "chance": day.chance if day.shared else None,
                }


def calendar_date(mjd: int) -> str:
    """Empty for times that are no MJDs, such as days from a first observation."""
    return (_MJD_ZERO + timedelta(days=mjd)).isoformat() if 10_000 <= mjd < 100_000 else ""


def _columns(count: Count) -> dict[str, Any]:
    return {name: getattr(count, name) for name in ("n_objects", "n_data", "n_outliers", "rate")}
