"""Where, when and at what radio frequency a pulsar was observed, with its TOAs grouped into days."""

import numpy as np
from scipy import sparse

from ...._per_toa import attribute_of
from ...._types import FloatArray, IntArray, Table
from ..model.terms import PulsarModel
from ..noise import waveforms
from ..noise.waveforms import DAY

#: TOAs belong to one observing day until there is a gap of this many days, or the day is this long.
_GAP, _LONGEST_DAY = 0.25, 1.0
#: The chromatic indices of spin, dispersion and scattering.
USUAL_INDICES = (0.0, 2.0, 4.0)
YEAR_DAYS = waveforms.YEAR / DAY


class Observations:
    """Every template is nearly constant over a day, apart from its dependence on frequency or backend.

    A template is thus a combination of a few *day columns*: for each day, one with each chromatic index, and
    one for each backend that observed. The scan works on these, however many TOAs a day has.

    Attributes:
        size: the number of data. Wideband DM measurements follow the TOAs, and no event touches them.
        day_of: the day of each TOA.
        mjds, starts, ends: the mean, first and last MJD of each day.
        day_columns: all the day columns, (data, columns).
        by_index: for each chromatic index, its place among them.
        by_backend: for each backend, its place among them and its days.
        solar_wind: each TOA's delay for one electron/cm^3, or None if the planets' positions are not known.
        conjunction: the MJD of one solar conjunction, or None likewise.
    """

    def __init__(self, model: PulsarModel, table: Table) -> None:
        pulsar = model.pulsar
        self.size, self.toas = model.observed.size, np.asarray(pulsar.toas, dtype=float)
        freqs = np.asarray(pulsar.freqs, dtype=float)
        self.freqs = np.where(freqs > 0, freqs, np.inf)  # tempo2 writes an infinite frequency as zero
        self.backends = np.asarray(table["backend"][: self.toas.size], dtype=str)
        self.toa_mjds = self.toas / DAY
        self.day_of = _observing_days(self.toa_mjds)
        self.mjds = self.daily_mean(self.toa_mjds)
        self.starts, self.ends = self.mjds.copy(), self.mjds.copy()
        np.minimum.at(self.starts, self.day_of, self.toa_mjds)
        np.maximum.at(self.ends, self.day_of, self.toa_mjds)

        finite = self.freqs[np.isfinite(self.freqs)]
        self.is_multifrequency = bool(finite.size and finite.max() > 1.1 * finite.min())
        self._usual_scales = {idx: waveforms.chromatic_scale(self.freqs, idx) for idx in USUAL_INDICES}
        self.by_index: dict[float, slice] = {}
        self.by_backend: dict[str, tuple[slice, IntArray]] = {}
        self.day_columns = self._day_columns()
        self.solar_wind, self.conjunction = _solar_wind(model, self.toa_mjds, self.freqs)

    def daily_mean(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.day_of, values) / np.bincount(self.day_of)

    def chromatic_scale(self, idx: float) -> FloatArray:
        """Each TOA's delay for a delay of one at 1400 MHz."""
        if idx in self._usual_scales:
            return self._usual_scales[idx]
        return waveforms.chromatic_scale(self.freqs, idx)

    def padded(self, delay: FloatArray) -> FloatArray:
        """A delay of the TOAs, as a change of all the data."""
        return np.pad(delay, (0, self.size - delay.size))

    def _day_columns(self) -> sparse.csc_array:
        blocks: list[sparse.csc_array] = []

        def add(rows: IntArray, columns: IntArray, entries: FloatArray) -> slice:
            first = sum(block.shape[1] for block in blocks)
            blocks.append(sparse.csc_array((entries, (rows, columns)), shape=(self.size, columns.max() + 1)))
            return slice(first, first + blocks[-1].shape[1])

        for idx in USUAL_INDICES if self.is_multifrequency else (0.0,):
            self.by_index[idx] = add(np.arange(self.toas.size), self.day_of, self.chromatic_scale(idx))
        for backend in np.unique(self.backends).tolist():
            rows = np.flatnonzero(self.backends == backend)
            days, columns = np.unique(self.day_of[rows], return_inverse=True)
            self.by_backend[backend] = add(rows, columns, np.ones(rows.size)), days
        return sparse.hstack(blocks, format="csc")


def _observing_days(mjds: FloatArray) -> IntArray:
    ordered = np.sort(mjds)
    gaps = np.append(np.flatnonzero(np.diff(ordered) > _GAP) + 1, ordered.size)
    starts, first = [], 0
    while first < ordered.size:
        starts.append(ordered[first])
        next_gap = gaps[np.searchsorted(gaps, first, side="right")]
        first = min(next_gap, np.searchsorted(ordered, ordered[first] + _LONGEST_DAY))
    return np.searchsorted(starts, mjds, side="right") - 1


def _solar_wind(
    model: PulsarModel, mjds: FloatArray, freqs: FloatArray
) -> tuple[FloatArray | None, float | None]:
    names = ("planetssb", "sunssb", "pos_t")
    found = [None if name in model.mismatched else attribute_of(model.pulsar, name) for name in names]
    if any(position is None for position in found):
        return None, None
    planets, sun, direction = (np.asarray(position, dtype=float) for position in found)
    with np.errstate(all="ignore"):  # positions that were not computed are NaN or zero
        delay = waveforms.solar_wind(freqs, planets, sun, direction)
    if not (np.isfinite(delay).all() and direction.any()):
        return None, None
    # The cosine of the elongation is nearly a sinusoid of one year, which peaks at conjunction.
    phases = 2 * np.pi * (mjds - mjds[0]) / YEAR_DAYS
    sinusoids = np.column_stack([np.cos(phases), np.sin(phases)])
    cosine, sine = np.linalg.lstsq(
        sinusoids, np.cos(waveforms.solar_elongation(planets, sun, direction)), rcond=None
    )[0]
    return delay, float(mjds[0] + YEAR_DAYS * np.arctan2(sine, cosine) / (2 * np.pi))
