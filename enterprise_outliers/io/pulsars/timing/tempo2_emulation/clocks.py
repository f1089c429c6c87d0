"""Apply an observatory's clock files as tempo2 does, which differs from PINT beyond the files' ends."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ....._text import count_of
from ....._types import BoolArray, FloatArray
from ....notes import CAUTION
from ..pint.clocks import ClockLink


def site_corrections(
    site: Any, clocks: Sequence[ClockLink], mjd: FloatArray, typical_error: float, notes: list[str]
) -> tuple[FloatArray, BoolArray]:
    """Return the sum of the site's own corrections in seconds, and which TOAs all its files cover.

    tempo2 applies no correction to the other TOAs.
    """
    total, covered = np.zeros(mjd.size), np.ones(mjd.size, dtype=bool)
    for clock in clocks:
        dates, values = _all_corrections(clock.path.read_text(encoding="utf-8", errors="replace"))
        total += np.interp(mjd + total / 86400, dates, values)
        inside = (dates[0] <= mjd) & (mjd <= dates[-1])
        covered &= inside
        first, last = clock.file.time[[0, -1]].mjd  # PINT omits the far-future line that ends many files
        beyond = inside & (mjd > last) & (not clock.file.valid_beyond_ends)
        for rows, outcome in ((~inside, "no correction"), (beyond, "an extrapolated one")):
            size = np.max(np.abs(np.interp(np.clip(mjd[rows], first, last), dates, values)), initial=0.0)
            if size:
                notes.append(
                    f"{CAUTION * bool(size > typical_error / 10)}{clock.file.friendly_name} covers MJD "
                    f"{first:.0f} to {last:.0f}, so {count_of(rows.sum(), 'TOA')} from {site.name} got "
                    f"{outcome}, as in tempo2. The nearest correction that it has is {1e6 * size:.3g} us."
                )
    return np.where(covered, total, 0.0), covered


@lru_cache(maxsize=32)
def _all_corrections(text: str) -> tuple[FloatArray, FloatArray]:
    """Read every line, as tempo2 does. PINT drops the lines for MJD 0 and for the far future."""
    rows = []
    for line in text.splitlines():
        try:
            date, value = map(float, line.split()[:2])
        except ValueError:  # a comment
            continue
        rows.append((date, value))
    dates, values = np.array(rows).T
    return dates, values
