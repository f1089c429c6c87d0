"""The ordinary noise analysis: enterprise's own likelihood and prior, sampled by PTMCMCSampler."""

import contextlib
import importlib.util
import io
import logging
import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from .._files import atomic_write
from .._types import FloatArray
from ..errors import InputError
from ..likelihoods.pta.model.enterprise_signals import forget_overwritten, forget_prior
from ..likelihoods.pta.model.parameters import Parameters
from ..sampling.progress import Progress

log = logging.getLogger(__name__)

THIN = 10
STEPS_A_SAVE = 100
_INSTALL = "pip install 'enterprise-outliers[compare]'"
# How often each kind of jump is taken: the first three as pulsar timers commonly set them.
_SCAM, _AM, _EVOLUTION, _PRIOR = 30, 15, 50, 15

#: PTMCMCSampler's form: from a point, the step and the inverse temperature, to a point and a log ratio.
Jump = Callable[[FloatArray, int, float], tuple[FloatArray, float]]


class RunLength(NamedTuple):
    steps: int
    seconds: float


class _OutOfTime(Exception):
    """PTMCMCSampler has no time limit of its own."""


def sampler_class() -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it remarks on MPI, which is not used here
            from PTMCMCSampler.PTMCMCSampler import PTSampler
    except ImportError as error:
        raise InputError(
            f"Cannot import PTMCMCSampler ({error}). Install it with {_INSTALL}, or give the folder of a "
            "chain that you already have (--ptmcmc DIR)."
        ) from error
    return PTSampler


def ordinary_log_likelihood(pta: Any, point: Any) -> float:
    """`pta.get_lnlikelihood`, without the stale results that enterprise 3.5.0 uses after a rejected jump."""
    for signal in (signal for pulsar in pta.pulsarmodels for signal in pulsar.signals):
        forget_prior(signal)
        forget_overwritten(signal, "get_delay")
        forget_overwritten(signal, "get_ndiag")
    return float(pta.get_lnlikelihood(point))


def run_ptmcmc(
    pta: Any,
    guide: Mapping[str, FloatArray],
    folder: Path,
    *,
    steps: int,
    seconds: float | None = None,
    seed: int,
    progress: bool = True,
) -> RunLength:
    """Write `chain_1.txt` and `pars.txt` to `folder`, stopping after `steps` steps or `seconds` seconds.

    `guide` holds draws of each parameter from about the right posterior. They give the start and shape the
    jumps, as a long burn-in would. The jumps are symmetric and never adapt, so a wrong guide makes the
    chain slower but cannot change what it converges to.
    """
    if importlib.util.find_spec("fastshermanmorrison") is None:
        log.warning("Without fastshermanmorrison, enterprise's kernel ECORR is slow. Add it: %s", _INSTALL)
    names, rng = list(pta.param_names), np.random.default_rng(seed)
    draws = np.column_stack([np.ravel(guide[name]) for name in names])
    boxes = np.array(
        [(prior.bulk_low, prior.bulk_high) for prior in Parameters(list(pta.params), set()).priors]
    )
    covariance = np.atleast_2d(np.cov(draws.T, bias=True)) + np.diag((1e-6 * np.ptp(boxes, axis=1)) ** 2)
    steps, groups = math.ceil(steps / THIN) * THIN, parameter_groups(pta)
    reporter, done = Progress("PTMCMCSampler", enabled=progress, unit="step"), -1

    def log_prior(point: FloatArray) -> float:
        """Called once at the start and once a step, so it keeps the count and the clock."""
        nonlocal done
        if done > 0 and done % STEPS_A_SAVE == 0:
            elapsed = time.perf_counter() - started
            if seconds is not None and elapsed >= seconds:
                raise _OutOfTime
            reporter.show(done, steps, f"one step a sweep, {elapsed:.0f} s")
        done += 1
        return float(pta.get_lnprior(point))

    folder.mkdir(parents=True, exist_ok=True)
    atomic_write(folder / "pars.txt", "".join(f"{name}\n" for name in names))
    sampler = sampler_class()(
        len(names),
        partial(ordinary_log_likelihood, pta),
        log_prior,
        covariance,
        groups,
        outDir=str(folder),
        verbose=False,
        seed=seed,
    )
    sampler.addProposalToCycle(_differential_evolution(rng, draws, groups), _EVOLUTION)
    sampler.addProposalToCycle(_prior_draws(rng, boxes), _PRIOR)
    never = steps + 1
    # enterprise takes the log of a zero density outside a prior.
    with threadpool_limits(1), np.errstate(divide="ignore"), contextlib.closing(reporter):
        if not np.isfinite(ordinary_log_likelihood(pta, draws[-1])):
            raise InputError(
                "enterprise cannot evaluate this model's likelihood, so PTMCMCSampler cannot run. If the "
                "design matrix is singular, take the repeated parameters out of the timing model."
            )
        started = time.perf_counter()
        with contextlib.suppress(_OutOfTime):
            sampler.sample(
                draws[-1], steps, SCAMweight=_SCAM, AMweight=_AM, DEweight=0, burn=never, covUpdate=never,
                thin=THIN, isave=STEPS_A_SAVE,
            )  # fmt: skip
    return RunLength(done, time.perf_counter() - started)


def parameter_groups(pta: Any) -> list[list[int]]:
    """The parameters that jump together: all, those of each signal, and each backend's white noise."""
    names = list(pta.param_names)
    groups = [names, *(signal.param_names for model in pta.pulsarmodels for signal in model.signals)]
    for backend in (name.removesuffix("efac") for name in names if name.endswith("_efac")):
        kinds = ("efac", "log10_t2equad", "log10_tnequad", "log10_ecorr")
        groups.append(
            [name for name in names if name.replace("_basis_ecorr", "").removeprefix(backend) in kinds]
        )
    distinct = dict.fromkeys(tuple(sorted({names.index(name) for name in group})) for group in groups)
    return [list(group) for group in distinct if group]


def _differential_evolution(rng: Generator, draws: FloatArray, groups: list[list[int]]) -> Jump:
    """PTMCMCSampler has this jump too, but only once it has gathered 10,000 steps of its own."""

    def differential_evolution(point: FloatArray, step: int, beta: float) -> tuple[FloatArray, float]:
        group, (first, second) = groups[rng.integers(len(groups))], draws[rng.integers(len(draws), size=2)]
        length = 1.0 if rng.random() < 0.5 else rng.random() * 2.4 / math.sqrt(2 * len(group))
        moved = point.copy()
        moved[group] += length * (first - second)[group]
        return moved, 0.0

    return differential_evolution


def _prior_draws(rng: Generator, boxes: FloatArray) -> Jump:
    """Redraw one parameter uniformly over the bulk of its prior: for a uniform prior, from the prior."""

    def prior_draw(point: FloatArray, step: int, beta: float) -> tuple[FloatArray, float]:
        index, moved = rng.integers(len(boxes)), point.copy()
        low, high = boxes[index]
        moved[index] = rng.uniform(low, high)
        return moved, 0.0 if low <= point[index] <= high else -math.inf

    return prior_draw
