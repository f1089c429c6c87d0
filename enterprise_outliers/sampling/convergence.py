"""Whether the chains have converged, and if not, why."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import chdtri

from .._text import some_of
from .._types import BoolArray, FloatArray
from .parts import part_names
from .record import RunRecord

RHAT_LIMIT = 1.01
ESS_NEEDED = 400
#: The largest standard error of any outlier probability, from its scatter between chains.
PROBABILITY_ERROR_LIMIT = 0.025

_FIRST_CHECK = 400
#: For the parameters of an array's single pulsars, of which there may be thousands.
_PULSAR_ESS_NEEDED, _HIGHEST_RHAT = 200, 1.05


class Criterion(NamedTuple):
    """What is asked of some of the parameters."""

    chosen: BoolArray
    noun: str
    rhat_limit: float
    ess_needed: int


@dataclass(frozen=True)
class Diagnosis:
    ess: FloatArray  # bulk ESS of each parameter
    rhat: FloatArray
    problems: list[str]

    @property
    def converged(self) -> bool:
        return not self.problems


def next_check(kept: int) -> int:
    """The first count of kept sweeps, from `kept` on, at which a run may stop.

    The schedule is fixed, so a run stops at the same sweep whatever its cores and interruptions.
    """
    check = _FIRST_CHECK
    while check < kept:
        check += max(200, check // 400 * 100)
    return check


def ess_and_rhat(draws: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Bulk ESS and rank-normalised split R-hat of (chains, draws, parameters); NaN where undefined."""
    chains, kept, count = draws.shape
    ess, rhat = np.full(count, np.nan), np.full(count, np.nan)
    moving = np.ptp(draws, axis=(0, 1)) > 0 if kept >= 8 else np.zeros(count, dtype=bool)
    if moving.any():
        draws = draws[:, :, moving]
        ess[moving] = array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk")
        if chains == 1:
            draws = draws[0, : kept // 2 * 2].reshape(2, kept // 2, -1)
        with np.errstate(divide="ignore", invalid="ignore"):  # a stuck chain has no variance
            rhat[moving] = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
    return ess, rhat


def criteria(record: RunRecord) -> list[Criterion]:
    """An array's common parameters must meet the usual one, and the pulsars' one for so many at once."""
    if not part_names(record.metadata):
        return [Criterion(np.ones(len(record.names), dtype=bool), "parameters", RHAT_LIMIT, ESS_NEEDED)]
    common = np.isin(record.names, [*record.metadata["common_parameters"], *record.metadata["statistics"]])
    limit = rhat_limit_of_many(int(np.sum(~common)), len(record.draws))
    return [
        Criterion(common, "common parameters and statistics", RHAT_LIMIT, ESS_NEEDED),
        Criterion(~common, "parameters of single pulsars", limit, _PULSAR_ESS_NEEDED),
    ]


def rhat_limit_of_many(count: int, chains: int) -> float:
    """What the worst of `count` converged parameters with an ESS of 400 exceeds one time in twenty.

    For S half chains, R-hat^2 is about 1 + (S / ESS) (chi^2 / (S - 1) - 1), with S - 1 degrees of freedom.
    Each parameter is tested twice: in its location and in its spread.
    """
    halves = 2 * max(chains, 2)
    worst = chdtri(halves - 1, 0.05 / (2 * max(count, 1))) / (halves - 1)
    return round(float(np.clip(np.sqrt(1 + halves / ESS_NEEDED * (worst - 1)), RHAT_LIMIT, _HIGHEST_RHAT)), 3)


def diagnose(record: RunRecord) -> Diagnosis:
    ess, rhat = ess_and_rhat(record.draws)
    names, problems = record.names, []
    if record.kept < 8:
        problems.append(f"{record.kept} sweeps are too few to judge")
    elif np.isnan(ess).any():
        problems.append(f"{some_of(compress(names, np.isnan(ess)))} never moved")
    for chosen, noun, rhat_limit, ess_needed in criteria(record):
        if (mixed_badly := chosen & ~(rhat < rhat_limit) & ~np.isnan(ess)).any():
            worst = np.argmax(np.where(mixed_badly, rhat, 0))
            problems.append(
                f"R-hat is not below {rhat_limit} for {mixed_badly.sum()} of {chosen.sum()} {noun} "
                f"(worst: {names[worst]}, {rhat[worst]:.3f})"
            )
        if (too_few := chosen & (ess < ess_needed)).any():
            worst = np.argmin(np.where(too_few, ess, np.inf))
            problems.append(
                f"the effective sample size is below {ess_needed} for {too_few.sum()} of {chosen.sum()} "
                f"{noun} (worst: {names[worst]}, {ess[worst]:.0f})"
            )
    for name in record.averaged:
        if name == "probability" or name.endswith("/p_outlier"):
            means = record.separate_means(name)
            errors = means.std(axis=0, ddof=1) / np.sqrt(len(means)) if len(means) > 1 else np.zeros(1)
            if not errors.max() <= PROBABILITY_ERROR_LIMIT:
                row, table = np.argmax(errors), "data" if name == "probability" else name.split("/")[0]
                problems.append(
                    f"the chains disagree on an outlier probability (row {row} of the {table}: "
                    f"from {means[:, row].min():.2f} to {means[:, row].max():.2f})"
                )
    return Diagnosis(ess, rhat, problems)
