"""A search as the command runs it."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from .._files import set_aside
from .._options import options_of
from .._types import PathLike
from ..analysis.kinds.pulsar import PulsarKind
from ..analysis.pipeline import FinishedAnalysis, output_folder, refuse_inputs_among_outputs, write_results
from ..analysis.sampler_settings import SamplerSettings
from ..batch.executors.choice import ExecutorChoice
from ..batch.executors.interface import Executor
from ..batch.folder import refuse_input_folder
from ..batch.inputs.config import Config, read_config
from ..batch.inputs.object_list import list_objects
from ..batch.inputs.settings import analysis_settings, checked_settings
from ..errors import InputError
from ..likelihoods.array.correlations import HELLINGS_DOWNS, UNCORRELATED
from ..likelihoods.array.likelihood import ArrayLikelihood
from ..sampling.convergence import next_check
from ..sampling.gibbs import Gibbs
from ..sampling.hellings_downs import evidence_of
from ..sampling.options import DEFAULT_CHAINS, ChainOptions
from ..sampling.result import Result
from ..sampling.storage import store
from ..sampling.storage.output_files import clear_outputs
from .array import ArrayInput
from .common_process import common_process_findings
from .on_cluster import ClusterGibbs
from .options import CommonOptions

log = logging.getLogger(__name__)

#: Beside the result, the run with the other correlations is kept in a folder of this name.
OTHER_RUN = "other_model"
#: The error in log10 of the Bayes factor above which the other model is sampled too, or for longer.
_GOOD_ENOUGH = 0.05


def run_search(
    source: PathLike,
    out: PathLike,
    common: CommonOptions,
    settings: dict[str, Any],
    *,
    exclude: Sequence[str] = (),
    scheduler: Any = None,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = True,
) -> FinishedAnalysis:
    """Read the array, sample it, and write every output to `out`. The arguments are the command's."""
    workers, others = settings.get("workers"), {key: x for key, x in settings.items() if key != "workers"}
    config, place = read_config(Path(source)), Path(os.path.abspath(out))
    choice = ExecutorChoice(
        workers=workers, scheduler=scheduler, cluster=cluster, cluster_table=config.cluster, out=place
    )
    refuse_input_folder(place, config.folder)
    given = checked_settings(others, "The search's settings", Path.cwd())
    array_input = ArrayInput(list_objects(config, place, given, list(exclude)), common)
    sampler = _sampler_settings(config, given, array_input, place).replace(workers=workers)

    with output_folder(out, resume=resume, overwrite=overwrite) as folder, ExitStack() as stack:
        array = array_input.likelihood(workers, progress=progress)
        log.info("Sampling %d pulsars with %s TOAs.", len(array.pulsars), f"{array.observed.size:,}")

        @cache
        def executor() -> Executor:
            return stack.enter_context(choice.open_remote(sampler["chains"] or DEFAULT_CHAINS))

        def gibbs_for(likelihood: ArrayLikelihood, seed: int | None) -> Gibbs:
            if choice.is_local:
                return sampler.replace(seed=seed).gibbs(likelihood)
            return ClusterGibbs(likelihood, sampler.replace(seed=seed), array_input, executor, choice)

        gibbs = gibbs_for(array.with_correlations(common.common), sampler["seed"])
        stored = folder / OTHER_RUN / store.FILE_NAME
        if overwrite:
            stored.unlink(missing_ok=True)
            clear_outputs(folder)
        elif stored.exists() and not (folder / store.FILE_NAME).exists():
            log.warning("%s is of an earlier search, and is kept as %s.", stored, set_aside(stored).name)
        result = gibbs.sample(
            **sampler.chain_settings, out=folder, resume=resume, overwrite=overwrite, progress=progress
        )
        pattern = UNCORRELATED if common.common == HELLINGS_DOWNS else HELLINGS_DOWNS
        other = gibbs_for(array.with_correlations(pattern), result.seed + 1)

        def sample_other(sweeps: int) -> Result:
            return other.sample(
                sweeps,
                chains=result.chains,
                warmup=result.settings["warmup"],
                workers=workers,
                out=folder / OTHER_RUN,
                resume=stored.exists(),
                progress=progress,
            )

        evidence, other_result = _evidence(result, sample_other, stored)
        findings = {
            "hellings_downs": evidence,
            "common_process": common_process_findings(array.prior, result),
        }
        report = report and config.defaults.get("report", True)
        write_results(result, folder, report=report, baseline=other_result, findings=findings)
    return FinishedAnalysis(result, findings)


def _sampler_settings(config: Config, given: dict[str, Any], array: ArrayInput, out: Path) -> SamplerSettings:
    """Those of the whole array. Refuses what it can before any data are read."""
    shared = config.defaults | given
    sampler = analysis_settings(PulsarKind, shared)[1]
    for name, own in config.objects.items():
        if "model" in own and own["model"] != sampler["model"]:
            raise InputError(
                f"The settings of {name!r} have another outlier model, and a search has one for all pulsars. "
                f"Give --model {own['model']}, or take that line out."
            )
        if unused := sorted(own.keys() & options_of(ChainOptions).keys()):
            log.warning(
                "%s: a search has the same chains for all pulsars, so its %s is not used.", name, unused[0]
            )
    for obj in array.objects:
        refuse_inputs_among_outputs(analysis_settings(obj.data_kind, obj.settings)[0], out)
    return sampler


def _evidence(
    result: Result, sample_other: Callable[[int], Result], stored: Path
) -> tuple[dict[str, Any], Result | None]:
    """The evidence for the correlations, and the run of the other model if that was needed for it."""

    def is_enough(evidence: dict[str, Any]) -> bool:
        return bool(evidence["reliable"] and evidence["error"] < _GOOD_ENOUGH)

    evidence, other = evidence_of(result), None
    if is_enough(evidence) and not stored.exists():
        return evidence, other
    log.info(
        "The Bayes factor needs draws both with and without the correlations, so the other model is sampled."
    )
    sweeps = min(next_check(store.read(stored).kept if stored.exists() else 0), result.sweeps)
    while other is None or not (is_enough(evidence) or other.sweeps >= result.sweeps):
        other = sample_other(sweeps)
        evidence, sweeps = evidence_of(result, other), min(next_check(sweeps + 1), result.sweeps)
    return evidence, other
