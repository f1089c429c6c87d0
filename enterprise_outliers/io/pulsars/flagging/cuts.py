"""pint_pal's rules for which TOAs to cut."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...._text import some_of
from ...._types import BoolArray, FloatArray
from ....sampling.result import Result
from ..tim.includes import TimFile
from ..tim.toas import Toa
from .options import FlagOptions
from .outlier_flags import DIGITS

#: TOAs that share a name but span more than this many days are not one observation: the name is a dummy.
LONGEST_OBSERVATION = 1.0


def probability_flags(run: Result, is_toa: BoolArray, toas: Sequence[Toa]) -> dict[str, FloatArray]:
    """Each TOA's value of -pout_gibbs and, for wideband data, of -pout_dm."""
    rows = {"pout_gibbs": is_toa, "pout_dm": ~is_toa}
    return {
        flag: _rounded_probabilities(run.outlier_probability[own], toas)
        for flag, own in rows.items()
        if own.any()
    }


def choose_cuts(
    run: Result,
    toas: Sequence[Toa],
    probabilities: dict[str, FloatArray],
    options: FlagOptions,
    warnings: list[str],
) -> NDArray[np.object_]:
    """Each TOA's value of -cut, or None if it is kept."""
    outlier = np.max(list(probabilities.values()), axis=0) > options.threshold
    cuts = np.full(len(toas), None, dtype=object)
    if "pp_dm" not in toas[0].line.flags:  # a wideband observation has too few TOAs for maxout
        cuts[_maxout_mask(toas, outlier, options.maxout, warnings)] = "maxout"
    if run.epochs is not None:
        for epoch in np.flatnonzero(run.epochs["p_outlier"] > options.epoch_threshold):
            cuts[run.epoch_rows(int(epoch))] = "epochdrop"
    cuts[outlier] = f"outlier{round(100 * options.threshold)}"
    return cuts


def _rounded_probabilities(probability: FloatArray, toas: Sequence[Toa]) -> FloatArray:
    """Round the probabilities as they will be written, so that a cut on the flags selects the same TOAs.

    A line that is included twice gets the larger of its two values.
    """
    largest: dict[tuple[TimFile, int], float] = defaultdict(float)
    for toa, value in zip(toas, probability.tolist(), strict=True):
        largest[toa.file, toa.number] = max(largest[toa.file, toa.number], float(f"{value:.{DIGITS}g}"))
    return np.array([largest[toa.file, toa.number] for toa in toas])


def _maxout_mask(toas: Sequence[Toa], outlier: BoolArray, fraction: float, warnings: list[str]) -> BoolArray:
    """Select every TOA of each observation (one file name) that has at least this fraction of outliers."""
    observations = defaultdict(list)
    for row, toa in enumerate(toas):
        if toa.line.name:
            observations[toa.line.name].append(row)
    mask, placeholders = np.zeros(len(toas), dtype=bool), []
    for name, rows in observations.items():
        if outlier[rows].any() and outlier[rows].mean() >= fraction:
            if np.ptp([toas[row].line.mjd for row in rows]) > LONGEST_OBSERVATION:
                placeholders.append(name)
            else:
                mask[rows] = True
    if placeholders:
        warnings.append(
            f"No maxout cut for {some_of(placeholders)}: TOAs days apart are not one observation."
        )
    return mask
