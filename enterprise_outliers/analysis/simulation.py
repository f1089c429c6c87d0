"""Simulating from input files into an output folder."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .._types import PathLike
from ..errors import InputError
from ..simulate import Simulation, Study, run_trials
from ..simulate.simulator import Simulator, Truth
from ..simulate.study.runner import TRIALS_FOLDER, default_analyses
from ..simulate.study.summary import FILE_NAMES
from ..simulate.truth import fits
from .kinds import data_kinds
from .kinds.base import DataKind
from .pipeline import output_folder, refuse_earlier_results
from .sampler_settings import SamplerSettings


@dataclass(frozen=True, kw_only=True)
class TrueValues:
    """Where the true parameters come from. `values` amend those in `file`."""

    values: dict[str, float | None]
    file: PathLike | None = None
    from_prior: bool = False

    def of_object(self, name: str, kind: DataKind) -> Truth:
        if self.from_prior:
            if self.values or self.file:
                raise InputError("Give either --truth-from-prior or true values, not both.")
            return "prior"
        if self.file is None:
            return self.values
        stored = kind.read_true_values(self.file, name)
        overruled = {full for full in stored for key in self.values if fits(key, full)}
        return {full: value for full, value in stored.items() if full not in overruled} | self.values


@contextmanager
def simulation_folder(
    out: PathLike, inputs: Sequence[PathLike], *, resume: bool, overwrite: bool
) -> Iterator[Path]:
    """Hold `out`, unless it has an earlier simulation that is neither resumed nor overwritten."""
    with output_folder(out, resume=False, overwrite=True) as folder:
        if not overwrite:
            refuse_earlier_results(folder, _output_names(), checkpoint=TRIALS_FOLDER, resume=resume)
        for output in filter(Path.exists, (folder / name for name in _output_names())):
            if any(os.path.exists(path) and output.samefile(path) for path in inputs):
                raise InputError(f"{output} is the input, and would be replaced. Choose another folder.")
        yield folder


def simulate_once(simulator: Simulator, folder: Path, seed: int | None) -> Simulation:
    simulation = simulator.draw(seed)
    _clear(folder)
    simulation.write(folder)
    return simulation


def simulate_trials(
    simulator: Simulator,
    folder: Path,
    trials: int,
    sampler: SamplerSettings,
    *,
    epoch_outliers: bool,
    overwrite: bool,
    plots: bool,
) -> Study:
    """Set the analysis that `sampler` describes beside the one without outliers."""
    settings = {
        name: value
        for name, value in sampler.outlier_settings.items()
        if value != sampler.options()[name].default
    }
    if epoch_outliers:
        settings["epoch_outliers"] = True
    if overwrite:
        sampler.gibbs(simulator.draw(0).likelihood())  # refuses bad settings while the old trials are there
        _clear(folder)
    study = run_trials(
        simulator,
        trials,
        analyses=default_analyses(simulator, **settings),
        out=folder,
        **sampler.given_among(("sweeps", "chains", "warmup", "seed", "workers")),
    )
    study.write(folder, plots=plots)
    return study


def _output_names() -> list[str]:
    data = [kind.simulator_class().file_name for kind in data_kinds().values()]
    return [*data, "truth.csv", "truth.json", *FILE_NAMES]


def _clear(folder: Path) -> None:
    """Remove what an earlier simulation wrote, and nothing else."""
    trials = folder / TRIALS_FOLDER
    for path in [*(folder / name for name in _output_names()), *trials.glob("[0-9]*.npz")]:
        path.unlink(missing_ok=True)
    (trials / "settings.json").unlink(missing_ok=True)
    if trials.is_dir() and not any(trials.iterdir()):
        trials.rmdir()
