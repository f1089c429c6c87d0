"""The analysis of one object of any kind, from its files to an output folder."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .._types import PathLike
from ..errors import InputError
from ..io.outputs import write_outputs
from ..likelihoods.base import Likelihood
from ..sampling.result import Result
from ..sampling.storage import store
from ..sampling.storage.folder_lock import claimed
from ..sampling.storage.output_files import OUTPUT_NAMES, REPORT_NAME, SUMMARY_NAME, clear_outputs
from .baseline import run_identity, sample_baseline
from .kinds.base import DataKind
from .sampler_settings import SamplerSettings

log = logging.getLogger(__name__)


class FinishedAnalysis(NamedTuple):
    result: Result
    #: The entries that the kind of data has added to summary.json.
    findings: dict[str, Any]


def analyse(
    paths: Sequence[Any],
    out: PathLike,
    kind: DataKind,
    sampler: SamplerSettings,
    *,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = True,
) -> FinishedAnalysis:
    """Read one object's files, sample, and write every output to `out`."""
    refuse_inputs_among_outputs(kind, out)
    with output_folder(out, resume=resume, overwrite=overwrite) as folder:
        checkpoint = folder / store.FILE_NAME
        data = kind.load_to_resume(paths, checkpoint) if resume else kind.load(paths)
        kind = kind.for_run(sampler, checkpoint if resume and checkpoint.exists() else None)
        likelihood = kind.likelihood(data)
        result = sample_into(
            likelihood, folder, sampler, resume=resume, overwrite=overwrite, progress=progress
        )
        sampler = sampler.replace(seed=result.seed)
        baseline = None
        if report:
            without_outliers = kind.baseline_likelihood(data, likelihood)
            baseline = sample_baseline(without_outliers, result, folder, sampler, progress=progress)
        earlier = _earlier_summary(result, folder)
        findings = kind.findings(likelihood, result, sampler, earlier, progress=progress)
        write_results(result, folder, report=report, baseline=baseline, findings=findings)
    return FinishedAnalysis(result, findings)


def refuse_inputs_among_outputs(kind: DataKind, out: PathLike) -> None:
    """A file that an option names would be lost if the run also wrote it."""
    outputs = {os.path.realpath(Path(out, name)) for name in OUTPUT_NAMES}
    for name, value in kind.given.items():
        if kind.options()[name].is_path(value) and os.path.realpath(value) in outputs:
            raise InputError(
                f"--{name.replace('_', '-')} is {value}, which this run would replace. Give a copy of it, or "
                "choose another folder for --out."
            )


@contextmanager
def output_folder(out: PathLike, *, resume: bool, overwrite: bool) -> Iterator[Path]:
    """Hold `out` for one analysis. Refuses earlier results at once, before any slow reading of input."""
    folder = Path(out)
    if resume and overwrite:
        raise InputError("Choose one of --resume and --overwrite.")
    existed = folder.exists()
    try:
        with claimed(folder):
            if not overwrite:
                refuse_earlier_results(folder, OUTPUT_NAMES, checkpoint=store.FILE_NAME, resume=resume)
            try:
                yield folder
            finally:
                if not existed and [path.name for path in folder.iterdir()] == [".lock"]:
                    (folder / ".lock").unlink()
    finally:
        if not existed and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()  # bad input leaves nothing behind


def refuse_earlier_results(
    folder: Path, outputs: Sequence[str], *, checkpoint: str | None = None, resume: bool = False
) -> None:
    """Refuse a folder that holds any of these files, unless its `checkpoint` is there to be resumed."""
    earlier = [name for name in (checkpoint, *outputs) if name and (folder / name).exists()]
    if earlier and not (resume and checkpoint in earlier):
        carry_on = "--resume to carry on, or " if checkpoint in earlier else ""
        raise InputError(
            f"{folder} holds earlier results ({', '.join(earlier)}). Choose another folder, "
            f"or add {carry_on}--overwrite to replace them."
        )


def sample_into(
    likelihood: Likelihood,
    folder: Path,
    sampler: SamplerSettings,
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> Result:
    sampler.gibbs(likelihood)  # refuses bad settings while the earlier results are still there
    if overwrite:
        clear_outputs(folder)
    return sampler.sample(likelihood, out=folder, resume=resume, overwrite=overwrite, progress=progress)


def _earlier_summary(result: Result, folder: Path) -> dict[str, Any]:
    """The `summary.json` in `folder`, if it was written of this very run. Otherwise it is empty."""
    path = folder / SUMMARY_NAME
    if not path.exists():
        return {}
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError) as error:
        log.warning("Cannot use %s (%s), so it is written anew.", path, error)
        return {}
    return summary if run_identity(result).items() <= summary.items() else {}


def write_results(
    result: Result,
    folder: Path,
    *,
    report: bool,
    baseline: Result | None = None,
    findings: dict[str, Any] | None = None,
) -> None:
    """Write the tables and, if asked, the report."""
    write_outputs(result, folder, findings=findings)
    if report:
        from ..report import write_report

        write_report(
            result, folder / REPORT_NAME, baseline=None if baseline is result else baseline, findings=findings
        )
    else:
        (folder / REPORT_NAME).unlink(missing_ok=True)  # it would show the run as it was before resuming
