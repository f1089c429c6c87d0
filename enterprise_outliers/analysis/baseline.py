"""The run with no outlier model that a report sets beside the result."""

import logging
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SamplingWarning
from ..likelihoods.base import Likelihood
from ..sampling.result import Result
from ..sampling.storage import store
from ..sampling.storage.output_files import BASELINE_NAME
from .sampler_settings import SamplerSettings

log = logging.getLogger(__name__)


def sample_baseline(
    likelihood: Likelihood, result: Result, folder: Path, sampler: SamplerSettings, *, progress: bool
) -> Result:
    """The same data with no outlier model. It is kept in `folder`, for as long as `result` stays as it is.

    The caller reports its convergence.
    """
    if (result.model == "none" and result.epochs is None) or not likelihood.parameter_names:
        return result
    path, owner = folder / BASELINE_NAME, run_identity(result)
    if (stored := _stored(path, owner)) is not None:
        return stored
    plain = sampler.replace(
        model="none",
        seed=result.seed,
        chains=2,
        sweeps=None if sampler["sweeps"] is None else min(sampler["sweeps"], 1000),
        max_sweeps=result.sweeps,
    )
    if progress:
        log.info("Sampling again with no outlier model, which the report shows for comparison.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SamplingWarning)
        baseline = plain.sample(likelihood, progress=progress)
    # The report takes the description of the data from `result`.
    store.write(replace(baseline._record, tables={}, metadata={"baseline_of": owner}), path)
    return baseline


def run_identity(result: Result) -> dict[str, Any]:
    """The entries of `summary.json` that change if the run is replaced or carried on."""
    return {name: getattr(result, name) for name in ("settings", "sweeps", "sampling_seconds")}


def _stored(path: Path, owner: dict[str, Any]) -> Result | None:
    if not path.exists():
        return None
    try:
        record = store.read(path)
    except InputError as error:
        log.warning(
            "Sampling the report's baseline again, as %s is of no use (%s).", path, error.__cause__ or error
        )
        return None
    return Result(record) if record.metadata.get("baseline_of") == owner else None
