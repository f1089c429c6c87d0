"""index.html: the objects, and the outlier rates across the array."""

import heapq
import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..._files import atomic_write
from ..._text import decoded
from ...analysis.kinds import data_kinds
from ...report.page import render_page
from ...sampling.storage.output_files import EVENTS_NAME
from ..object_record import LOG_FILE
from .counts import THRESHOLD, Count, OutlierCounts, calendar_date

MOST_ROWS = 1000
_MOST_CHARTS = 12
_MOST_BARS = 240
_WIDTH, _HEIGHT = 1040, 90  # of a chart's plot area


class IndexPage:
    """Keeps the rows that most need attention: the failed, the unconverged, then those with most outliers."""

    def __init__(self) -> None:
        self._rows: list[tuple[tuple[Any, ...], dict[str, Any]]] = []
        self._statuses = Counter[str]()

    def add(self, row: dict[str, Any]) -> None:
        self._statuses[row["status"]] += 1
        rank = row["status"] == "failed", row["status"] == "unconverged", row["n_outliers"] or 0
        push = heapq.heappush if len(self._rows) < MOST_ROWS else heapq.heappushpop
        push(self._rows, ((*rank, -self._statuses.total()), row))

    def write(
        self, out: Path, counts: OutlierCounts, shared_dates: list[dict[str, Any]], cautions: list[str]
    ) -> None:
        rows = [row | _links(row, out) for _, row in sorted(self._rows, key=lambda pair: -pair[0][-1])]
        backends = sorted(counts.backend_rows(), key=lambda row: -row["n_data"])
        total = Count()
        for row in backends:
            total.add(row["n_data"], row["n_outliers"])
        page = render_page(
            Path(__file__).with_name("index.html"),
            title=f"Outliers in {decoded(out.name)}",
            statuses=self._statuses,
            failed=[row for row in rows if row["status"] == "failed"],
            rows=[row for row in rows if row["status"] != "failed"],
            pulsars=any(data_kinds()[row["kind"]].forms_array for row in rows),
            periods=any(row["period_days"] is not None for row in rows),
            events=any(row["n_events"] is not None for row in rows),
            has_noise=(out / "noise.json").exists(),
            cautions=cautions,
            total=total,
            threshold=THRESHOLD,
            backends=sorted(backends[:MOST_ROWS], key=lambda row: -row["rate"]),
            n_backends=len(backends),
            shared_dates=shared_dates[:MOST_ROWS],
            n_shared_dates=len(shared_dates),
            **_charts(counts),
        )
        atomic_write(out / "index.html", page)


def _links(row: dict[str, Any], out: Path) -> dict[str, Any]:
    names = {"report": "report.html", "table": "outliers.csv", "events": EVENTS_NAME, "log": LOG_FILE}
    folder = row["folder"]
    return {
        key: f"./{quote(folder)}/{name}" if (out / folder / name).exists() else None
        for key, name in names.items()
    }


def _charts(counts: OutlierCounts) -> dict[str, Any]:
    """For each of the busiest telescopes, the outlier rate in bins of days, on one time axis."""
    sizes = Counter[str]()
    for (site, _), day in counts.days.items():
        sizes[site] += day.n_data
    sites = [site for site, _ in sizes.most_common(_MOST_CHARTS)]
    dates = [mjd for site, mjd in counts.days if site in sites] or [0]
    first, span = min(dates), max(dates) + 1 - min(dates)
    width = next((days for days in (1, 7, 30) if span <= days * _MOST_BARS), math.ceil(span / _MOST_BARS))
    scale = _WIDTH / (width * math.ceil(span / width))
    charts = []
    for site in sites:
        bins: dict[int, Count] = defaultdict(Count)
        days = {mjd: day for (at, mjd), day in counts.days.items() if at == site}
        for mjd, day in days.items():
            bins[mjd - (mjd - first) % width].add(day.n_data, day.n_outliers)
        top = max(count.rate for count in bins.values()) or 0.01
        bars = [
            {
                "x": (mjd - first) * scale,
                "height": _HEIGHT * count.rate / top,
                "from": _day(mjd),
                "count": count,
            }
            for mjd, count in sorted(bins.items())
        ]
        marks = [((mjd + 0.5 - first) * scale, _day(mjd)) for mjd, day in days.items() if day.shared]
        charts.append({"telescope": site, "top": top, "bars": bars, "marks": marks})
    return {
        "charts": charts,
        "n_telescopes": len(sizes),
        "bin_days": width,
        "bar_width": width * scale,
        "ticks": [((mjd - first) * scale, label) for mjd, label in _ticks(first, span)],
        "plot": {"width": _WIDTH, "height": _HEIGHT},
    }


def _ticks(first: int, span: int) -> list[tuple[int, str]]:
    if span > 1000 and calendar_date(first) and calendar_date(first + span):
        days = range(first, first + span)
        years = [(mjd, calendar_date(mjd)[:4]) for mjd in days if calendar_date(mjd).endswith("01-01")]
        return years[:: math.ceil(len(years) / 16)]
    return [(mjd, _day(mjd)) for mjd in range(first, first + span, math.ceil(span / 7))]


def _day(mjd: int) -> str:
    return calendar_date(mjd) or f"day {mjd}"
