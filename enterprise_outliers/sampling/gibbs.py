"""The sampler as users call it."""

import json
import logging
import os
import secrets
import warnings
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._compile import announce_compilation
from .._options import require_whole_number
from .._text import listing
from .._version import __version__
from ..errors import InputError, SamplingWarning
from ..likelihoods.base import Likelihood
from ..outliers.law import OutlierLaw
from ..outliers.laws.gaussian import GaussianMixture
from ..outliers.laws.student import StudentMixture
from ..outliers.model import OutlierOptions
from .chain import Chain
from .options import DEFAULT_CHAINS, ChainOptions
from .posterior import posterior_of
from .progress import Progress
from .record import RunRecord
from .result import Result
from .resume import resumed, with_usable_states
from .run import Run, is_complete
from .storage import store
from .storage.folder_lock import claimed
from .storage.output_files import own_outputs, remove_stale_outputs
from .workers import Advance, chain_runner, default_workers

log = logging.getLogger(__name__)


class Gibbs:
    """Fits the noise of a data set while giving each datum a probability of being an outlier.

    Args:
        likelihood: an enterprise PTA of one pulsar or of many, or any likelihood of this package.
        model: the name of an outlier model, such as "mixture", "adaptive", "gaussian-mixture", "t", "vvh17"
            or "none"; or an outlier law itself.
        nu: the degrees of freedom of Student's t, or "vary" to sample them.
        m: the prior mean of the outlier fraction. "adaptive" learns the fraction, and ignores `m` and `k`.
        k: that prior's effective sample size. It defaults to the number of data points.
        alpha: the factor on an outlier's variance under "gaussian-mixture".
        outlier_range: the width of the range in which outliers fall under "vvh17", in the units of the
            data. It defaults to the pulsar's spin period.
        seed: the same seed gives the same result on any number of cores. By default a new one is drawn,
            and kept in the result.
        law_options: the options of any other outlier model.
    """

    def __init__(
        self,
        likelihood: Any,
        model: str | OutlierLaw = OutlierOptions.model,
        *,
        nu: float | str = StudentMixture.nu,
        m: float = OutlierOptions.m,
        k: float | None = None,
        alpha: float = GaussianMixture.alpha,
        outlier_range: float | None = None,
        seed: int | None = None,
        **law_options: Any,
    ) -> None:
        if not isinstance(likelihood, Likelihood):
            from ..likelihoods.enterprise_pta import PTALikelihood  # enterprise is slow to import

            likelihood = PTALikelihood(likelihood)
        self._posterior = posterior_of(
            likelihood, model, m=m, k=k, nu=nu, alpha=alpha, outlier_range=outlier_range, **law_options
        )
        require_whole_number(0, seed=seed)
        self.likelihood: Likelihood = likelihood
        self._seed = seed

    def sample(
        self,
        sweeps: int | None = None,
        *,
        chains: int | None = None,
        warmup: int | None = None,
        max_sweeps: int = ChainOptions.max_sweeps,
        workers: int | None = None,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        overwrite: bool = False,
        progress: bool = True,
    ) -> Result:
        """Run the chains until they converge. Each of `Result.warnings` is raised as a `SamplingWarning`.

        Args:
            sweeps: keep exactly this many sweeps of each chain after warm-up, converged or not.
            chains: the number of chains. It defaults to four.
            warmup: the number of first sweeps, which tune the proposals and are not kept. It defaults to
                what the likelihood needs.
            max_sweeps: the number of sweeps at which an unconverged run stops, if `sweeps` is not given.
            workers: the number of processes. It defaults to what the cores and memory allow, and does not
                change the result.
            out: a folder in which to keep `chain.h5` up to date. If that is replaced or carried on, the
                tables and the report that were written beside it are removed.
            resume: carry on the run in `out`, if there is one; its seed, chains and warm-up are the defaults.
            overwrite: replace the run in `out`.
            progress: show progress on standard error.
        """
        require_whole_number(1, sweeps=sweeps, chains=chains, max_sweeps=max_sweeps, workers=workers)
        require_whole_number(0, warmup=warmup)
        if resume and (out is None or overwrite):
            raise InputError(
                "Resuming needs the folder of the run, and cannot go together with overwriting it."
            )
        path = None if out is None else Path(out) / store.FILE_NAME
        # BLAS threads would only compete with the chains, and would make rounding depend on the cores.
        with nullcontext() if path is None else claimed(path.parent), threadpool_limits(1):
            stored = None if path is None or overwrite else _stored_run(path, resume)
            defaults = {
                "seed": secrets.randbits(32),
                "chains": DEFAULT_CHAINS,
                "warmup": self.likelihood.warmup,
            }
            given = {"seed": self._seed, "chains": chains, "warmup": warmup}
            defaults = defaults if stored is None else stored.settings
            plan = {name: int(defaults[name] if value is None else value) for name, value in given.items()}
            with announce_compilation():
                started, record = self._start(**plan)
                if path is not None and stored is not None:
                    record = resumed(stored, record, sweeps, path)
                if not (complete := is_complete(record, sweeps, max_sweeps)):
                    record = with_usable_states(record, started)
                    started[0].sweep()  # compiled here once, not in every worker
            del started[1:]  # one chain takes up each state in turn
            if complete:
                log.info("The run in %s is finished; there is nothing to sample.", out)
            elif path is not None:
                _prepare_folder(path, stored, overwrite)
            runner = chain_runner(started[0], 1) if complete else self._runner(started[0], record, workers)
            with runner as advance:
                run = Run(
                    record, advance, path, Progress(f"Sampling {self._posterior.law.name}", enabled=progress)
                )
                diagnosis = run.finish(sweeps, max_sweeps)
        result = Result(run.record, diagnosis)
        for message in result.warnings:
            warnings.warn(message, SamplingWarning, stacklevel=2)
        return result

    def _runner(
        self, chain: Chain, record: RunRecord, workers: int | None
    ) -> AbstractContextManager[Advance]:
        """What takes the sweeps: forks of this process."""
        chains = len(record.states)
        return chain_runner(chain, min(workers or default_workers(chains), chains))

    def _start(self, *, seed: int, chains: int, warmup: int) -> tuple[list[Chain], RunRecord]:
        """The chains and the record of a run before its first sweep."""
        likelihood, law = self.likelihood, self._posterior.law
        started = [
            Chain(self._posterior, seed=seed, number=number, warmup=warmup) for number in range(chains)
        ]
        names = started[0].names
        if len(set(names)) < len(names):
            clash = sorted({name for name in names if names.count(name) > 1})
            raise InputError(f"Two parameters are both called {clash[0]!r}. Rename the one in your model.")
        settings = self._posterior.settings() | {"seed": seed, "chains": chains, "warmup": warmup}
        return started, RunRecord(
            settings=json.loads(json.dumps(settings, default=str)),
            fingerprint=likelihood.fingerprint(),
            metadata=likelihood.metadata,
            tables=likelihood.tables,
            edges=likelihood.edges,
            names=names,
            outlier_parameters=[*likelihood.outlier_parameter_names, *started[0].outliers.parameters],
            fixed_fraction=law.fixed_fraction,
            draws=np.empty((chains, 0, len(names))),
            states=[chain.save() for chain in started],
            seconds=0.0,
            finished=False,
            version=__version__,
            migrations=[],
        )


def _stored_run(path: Path, resume: bool) -> RunRecord | None:
    if not path.exists():
        if resume:
            log.info("Nothing to resume in %s; starting afresh.", path.parent)
        return None
    if not resume:
        raise InputError(
            f"{path} holds an earlier run. Pass resume=True to go on, or overwrite=True to replace it."
        )
    return store.read(path)


def _prepare_folder(path: Path, stored: RunRecord | None, overwrite: bool) -> None:
    """The chain in `path` is about to change."""
    if stored is not None:
        log.info("Resuming %s from sweep %d.", path, stored.sweeps_done)
    if stored is not None or overwrite:
        remove_stale_outputs(path.parent)
    elif names := own_outputs(path.parent):
        log.warning(
            "%s holds %s of another run. Write the outputs again, or pass overwrite=True to remove them.",
            *(path.parent, listing(names)),
        )
