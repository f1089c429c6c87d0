"""One chain, written out sweep by sweep."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._types import FloatArray
from ..errors import SamplingWarning
from ..likelihoods.pta.model.description import OTHER_BOUNDED_NAMES
from ..likelihoods.pta.sampler import PTASampler
from ..outliers.laws.gaussian import GaussianMixture, NoOutliers
from ..outliers.laws.student import Student, StudentMixture
from ..outliers.laws.uniform import UniformOutliers
from ..sampling.chain import Chain
from ..sampling.convergence import ESS_NEEDED, RHAT_LIMIT, ess_and_rhat
from ..sampling.posterior import Posterior
from ..sampling.progress import Progress
from . import checkpoint
from .arguments import AllScaled, IntegerNuMixture, IntegerNuStudent, seed_from_numpy
from .tables import Tables

log = logging.getLogger(__name__)

_ROWS_A_CHECKPOINT = 500

#: How checkpoints name each law. The texts stay whatever the classes are called.
_STORED_LAWS = {
    NoOutliers: "NoOutliers()",
    UniformOutliers: "UniformOutliers(reach={!r})",
    GaussianMixture: "GaussianMixture(alpha={!r})",
    AllScaled: "AllScaled(alpha={!r})",
    StudentMixture: "StudentMixture(nu={!r})",
    Student: "Student(nu={!r})",
    IntegerNuMixture: "WholeNuMixture(nu=None)",
    IntegerNuStudent: "WholeNuStudent(nu=None)",
}

#: The current row of each chain, by name.
RowsOf = Callable[[Chain], dict[str, FloatArray]]


def fill(
    tables: Tables,
    posterior: Posterior,
    rows_of: RowsOf,
    *,
    start: FloatArray | None,
    folder: Path,
    rows: int,
    resume: bool,
) -> None:
    """Bring `tables` to `rows` rows, all of them from after the warm-up."""
    path, identity, warmup = folder / checkpoint.FILE_NAME, _identity(posterior), posterior.likelihood.warmup
    stored = checkpoint.read(path, identity, warmup) if resume else None
    kept = tables.rows_on_disk() if resume else 0
    if stored is not None and stored.rows < kept < min(rows, stored.rows + _ROWS_A_CHECKPOINT + 1):
        kept = stored.rows  # these few rows come again as they were, and the run stays the same run
    if kept:
        start = tables.read(min(kept, rows))["chain"]
        if kept >= rows:
            return
        if stored is None:
            log.warning(
                "%s has no %s, so its %d rows are kept unchecked, with any burn-in that they hold.",
                *(folder, path.name, kept),
            )
    elif resume and stored is None:
        log.warning("Nothing to resume in %s; starting afresh.", folder)

    chain = Chain(posterior, seed=seed_from_numpy(), number=0, warmup=warmup)
    tables.open()
    if stored is None:
        path.unlink(missing_ok=True)
        _start_at(chain, posterior, start)
    elif chain.matches(stored.state.sampler):
        chain.restore(stored.state)
    else:
        log.warning(
            "%s was written with other sampling steps. Its %d rows are kept, and the chain warms up again.",
            *(folder, kept),
        )
        _start_at(chain, posterior, start)
    progress = Progress(f"Sampling {posterior.law.name}", enabled=True)
    try:
        while chain.sweeps_done < chain.warmup_end:
            chain.sweep()
            progress.show(tables.count, rows, "warming up")
        while True:
            tables.flush()
            checkpoint.write(path, checkpoint.Checkpoint(tables.count, chain.save()), identity)
            if tables.count == rows:
                break
            for _ in range(min(_ROWS_A_CHECKPOINT, rows - tables.count)):
                chain.sweep()
                tables.append(rows_of(chain))
                progress.show(tables.count, rows, "sampling")
    finally:
        progress.close()


def warn_if_unconverged(draws: FloatArray, names: list[str]) -> None:
    """Judge the two halves of one chain (rows, parameters) against each other."""
    if not names:
        return
    ess, rhat = ess_and_rhat(draws[None])
    ess = np.nan_to_num(ess)
    if ess.min() < ESS_NEEDED:
        problem = f"{names[ess.argmin()]} has {ess.min():.0f} effective samples, not {ESS_NEEDED}"
    elif not rhat.max() < RHAT_LIMIT:
        problem = f"R-hat of {names[rhat.argmax()]} is {rhat.max():.3f}, not below {RHAT_LIMIT}"
    else:
        return
    message = f"Not converged after {len(draws)} rows: {problem}. Raise niter, with resume=True."
    warnings.warn(message, SamplingWarning, stacklevel=3)


def _identity(posterior: Posterior) -> dict[str, str]:
    law, prior = posterior.law, posterior.fraction_prior
    return posterior.likelihood.fingerprint() | {
        "the outlier model": _STORED_LAWS[type(law)].format(*law.settings().values()),
        "the prior of theta": f"SharePrior(m={prior.m!r}, k={prior.k!r})",
    }


def _start_at(chain: Chain, posterior: Posterior, start: FloatArray | None) -> None:
    """EFACs and amplitudes keep the sampler's own start: a draw from their priors can be decades off."""
    assert isinstance(chain.noise, PTASampler)
    likelihood = posterior.likelihood
    for index, name in enumerate(likelihood.parameter_names):
        if start is not None and (name not in likelihood.edges or name.endswith(OTHER_BOUNDED_NAMES)):
            chain.noise.values[index] = start[index]
