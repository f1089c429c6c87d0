"""One model under PTMCMCSampler and under our sampler, with and without outliers."""

import logging
import math
import secrets
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._options import require_whole_number
from .._types import PathLike
from ..compare.comparison import Comparison
from ..compare.folder import FEWEST_ROWS, StoredChain, check_burn, read_chain
from ..compare.names import under_our_names
from ..compare.options import DEFAULT_BURN, DEFAULT_STEPS
from ..compare.ptmcmc import STEPS_A_SAVE, THIN, run_ptmcmc, sampler_class
from ..errors import InputError, SamplingWarning
from ..io.csv import write_csv
from ..io.pulsars.noise_files import read_noise_file
from ..likelihoods.pta import PulsarLikelihood, one_pulsar
from ..outliers.law import require_above
from ..sampling.result import Result
from ..sampling.storage.folder_lock import claimed
from .pipeline import refuse_earlier_results, sample_into, write_results
from .sampler_settings import SamplerSettings

log = logging.getLogger(__name__)

_TABLE, _FIGURE, _CHAIN_FOLDER = "comparison.csv", "comparison.png", "ptmcmc"


def compare_with_ptmcmc(
    pta: Any,
    *,
    ptmcmc: PathLike | None = None,
    burn: float | None = None,
    steps: int | None = None,
    seconds: float | None = None,
    published: PathLike | Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **sampler: Any,
) -> Comparison:
    """Set the noise posteriors of PTMCMCSampler beside ours under `none`, `mixture` and `vvh17`.

    Each of `Comparison.warnings` is raised as a `SamplingWarning`.

    Args:
        pta: an enterprise PTA of one pulsar, or its `PTALikelihood`.
        ptmcmc: the folder of a chain that you already have. Without it, PTMCMCSampler is run.
        burn: the fraction of that chain to drop (default 0.25) or, from 1 on, the number of its rows.
        steps, seconds: how long PTMCMCSampler runs (default: 100,000 steps, however long they take).
        published: values to show beside the posteriors: a noise dictionary, or a noise file.
        out: a folder for the table, the figure and every chain. `overwrite` replaces those of an earlier run.
        sampler: arguments of `Gibbs` and its `sample`, such as `seed` or `sweeps`. `model` takes the place
            of `mixture`.
    """
    if unknown := sampler.keys() - SamplerSettings.options().keys():
        raise TypeError(f"compare_with_ptmcmc() got an unexpected keyword argument {min(unknown)!r}")
    _check_lengths(ptmcmc, burn, steps, seconds)
    settings = SamplerSettings(**sampler)
    seed = settings.given.get("seed", secrets.randbits(32))
    likelihood = one_pulsar(pta)
    names, pulsar = list(likelihood.parameter_names), likelihood.metadata["name"]
    if "epochs" in likelihood.tables:
        raise InputError("The ordinary analysis has no epoch outliers to compare with. Leave them out.")
    if not names:
        raise InputError("This model has no free parameter, so there is nothing to compare.")

    # All that can be refused comes before the first sweep.
    runs, notes = _runs(likelihood, settings.replace(seed=seed))
    values = _published_values(published, likelihood, notes)
    if ptmcmc is None:
        sampler_class()
    else:
        stored = read_chain(ptmcmc, burn=DEFAULT_BURN if burn is None else burn, default_names=names)
        draws = _matched(stored, names, pulsar, notes)

    outputs = [_TABLE, _FIGURE, *runs, *([_CHAIN_FOLDER] if ptmcmc is None else [])]
    with _folder(out, outputs, overwrite) as folder:
        results = {
            model: _sample(likelihood, run, None if out is None else folder / model, progress)
            for model, run in runs.items()
        }
        if ptmcmc is None:
            place, start = folder / _CHAIN_FOLDER, results["none"].samples
            effort = run_ptmcmc(
                likelihood.pta,
                start,
                place,
                steps=steps or DEFAULT_STEPS,
                seconds=seconds,
                seed=seed,
                progress=progress,
            )
            log.info("PTMCMCSampler took %d steps in %.1f s.", *effort)
            # No burn-in: it starts in the posterior.
            stored = read_chain(place / "chain_1.txt", burn=0, default_names=names)
            draws = _matched(stored, names, pulsar, notes)
        comparison = Comparison(names, draws, results, values, notes)
        if out is not None:
            write_csv(folder / _TABLE, comparison.table())
            comparison.plot().savefig(folder / _FIGURE, dpi=130)
    for message in comparison.warnings:
        warnings.warn(message, SamplingWarning, stacklevel=2)
    return comparison


def _check_lengths(
    ptmcmc: PathLike | None, burn: float | None, steps: int | None, seconds: float | None
) -> None:
    if ptmcmc is not None and (steps is not None or seconds is not None):
        raise InputError(
            "steps and seconds are for running PTMCMCSampler, not for reading a chain. Drop them."
        )
    if burn is not None:
        check_burn(burn)
        if ptmcmc is None:
            raise InputError(
                "burn is for a chain that you already have (--ptmcmc DIR). A new one needs none."
            )
    require_whole_number(max(STEPS_A_SAVE, THIN * FEWEST_ROWS), steps=steps)
    if seconds is not None:
        require_above("seconds", seconds, 0)


def _runs(
    likelihood: PulsarLikelihood, sampler: SamplerSettings
) -> tuple[dict[str, SamplerSettings], list[str]]:
    """Our runs by outlier model, and a note if one cannot be made."""
    models, notes = ["none", sampler["model"]], []
    if sampler["outlier_range"] is None and likelihood.outlier_range is None:
        notes.append("vvh17 is left out: these data do not tell the spin period. Give it as --outlier-range.")
    else:
        models.append("vvh17")
    runs = {model: sampler.replace(model=model) for model in models}
    for run in runs.values():
        run.gibbs(likelihood)
    return runs, notes


def _published_values(
    published: PathLike | Mapping[str, Any] | None, likelihood: PulsarLikelihood, notes: list[str]
) -> dict[str, float]:
    if published is None:
        return {}
    pulsar, names = likelihood.metadata["name"], list(likelihood.parameter_names)
    source = "The published dictionary" if isinstance(published, Mapping) else str(published)
    given = published if isinstance(published, Mapping) else read_noise_file(published, pulsar)
    values: dict[str, float] = {}
    for name, value in given.items():
        elements = {f"{name}_{i}": item for i, item in enumerate(value)} if np.ndim(value) else {name: value}
        if not all(isinstance(v, int | float | np.number) and math.isfinite(v) for v in elements.values()):
            raise InputError(f"{source}: {name} is {value!r}; noise values must be finite numbers.")
        if name not in likelihood.metadata["constants"]:
            values |= {key: float(item) for key, item in elements.items()}
    # A noise dictionary often holds a whole array of pulsars.
    own = {name: value for name, value in values.items() if name.startswith(f"{pulsar}_") or name in names}
    matched, remarks = under_our_names(own or values, names, pulsar=pulsar, source=source)
    notes += remarks
    return matched


def _matched(stored: StoredChain, names: list[str], pulsar: str, notes: list[str]) -> dict[str, Any]:
    draws, remarks = under_our_names(stored.draws, names, pulsar=pulsar, source=str(stored.path))
    notes += [*stored.notes, *remarks]
    return draws


@contextmanager
def _folder(out: PathLike | None, outputs: list[str], overwrite: bool) -> Iterator[Path]:
    """`out`, held and cleared of an earlier table and figure; or else a temporary folder."""
    if out is None:
        with tempfile.TemporaryDirectory() as temporary:
            yield Path(temporary)
        return
    folder = Path(out)
    with claimed(folder):
        if not overwrite:
            refuse_earlier_results(folder, outputs)
        for name in (_TABLE, _FIGURE):
            (folder / name).unlink(missing_ok=True)
        yield folder


def _sample(
    likelihood: PulsarLikelihood, sampler: SamplerSettings, folder: Path | None, progress: bool
) -> Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SamplingWarning)  # raised later, with the model's name
        if folder is None:
            return sampler.sample(likelihood, progress=progress)
        result = sample_into(likelihood, folder, sampler, resume=False, overwrite=True, progress=progress)
    write_results(result, folder, report=False)
    return result
