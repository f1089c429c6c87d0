"""Pulsars: a feather file, or a par file with its tim files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._options import OptionGroup, options_of
from ..._types import PathLike, Table
from ...errors import InputError
from ...io.pulsars.observatories import observatory_name
from ...io.pulsars.timing.options import TimingOptions
from ...likelihoods.pta.noise.default_priors import DefaultRanges, default_ranges
from ...likelihoods.pta.noise.model_file import NoiseModelFile
from ...likelihoods.pta.noise.tables import merged
from ...sampling.limits import MIB
from ..events import EventOptions, event_count, find_events
from ..noise_model import NoiseSettings, noise_model_options
from ..par_tim_pairs import included_by, pair_files
from .base import DataKind, InputIdentity, ObjectFiles

if TYPE_CHECKING:
    from ...io.pulsars.load import PulsarData
    from ...likelihoods.base import Likelihood
    from ...likelihoods.pta import PulsarLikelihood
    from ...likelihoods.pta.noise.standard import NoiseModel
    from ...sampling.result import Result
    from ...simulate import Injection, PulsarSimulator
    from ...simulate.simulator import Simulator, Truth
    from ..sampler_settings import SamplerSettings


class PulsarKind(DataKind):
    name = noun = "pulsar"
    command = "run"
    files_help = "FEATHER, or PAR TIM..."
    suffixes = (".feather", ".par", ".tim")
    batch_writes_reports = True
    forms_array = True
    batch_columns = ("n_events",)
    worker_memory = (400 * MIB, 80)

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self._noise = NoiseSettings(self.given)

    @classmethod
    def model_groups(cls) -> list[OptionGroup]:
        options = noise_model_options()
        # Giving t2 is not the same as giving nothing, because it also tells how a noise file is to be read.
        options["equad"] = replace(options["equad"], default=None, default_help=options["equad"].default)
        return [OptionGroup("pulsar noise model", options)]

    @classmethod
    def reader_group(cls) -> OptionGroup:
        return OptionGroup("timing par and tim files", options_of(TimingOptions))

    @classmethod
    def option_groups(cls) -> list[OptionGroup]:
        return [*super().option_groups(), OptionGroup("after a pulsar's run", options_of(EventOptions))]

    @classmethod
    def other_files(cls, settings: Mapping[str, Any]) -> list[str]:
        return NoiseSettings(settings).other_files()

    @classmethod
    def relevant_content(cls, name: str, path: str, files: Sequence[str]) -> Any:
        """A change to one pulsar's section of the noise model must not start the whole array afresh."""
        if name != "noise_model":
            return None
        from ...io.pulsars.inputs import names_among

        model = NoiseModelFile(path, has_source=True)
        return model.content_for(names_among(model.pulsar_names, *files))

    def load(self, paths: Sequence[PathLike]) -> PulsarData:
        from ...io.pulsars.load import load_pulsar

        return load_pulsar(*paths, **self.reader_settings)

    def load_to_resume(self, paths: Sequence[PathLike], checkpoint: Path) -> PulsarData:
        """A stored run goes on in its own dialect, and with the default priors that it was begun with."""
        from ...sampling.storage import store

        data = self.load(paths)
        if not checkpoint.exists():
            return data
        metadata = store.read(checkpoint).metadata
        data = self._in_stored_dialect(paths, data, metadata)
        # Releases that stored no terms had the paper's priors for every pulsar.
        with_paper_priors = "noise_terms" not in metadata or metadata.get("default_priors") == "paper"
        if with_paper_priors and default_ranges(data.pulsar) != DefaultRanges():
            data.metadata["default_priors"] = "paper"
            data.metadata["warnings"].append(
                "The stored run has the paper's priors, and so this one does. They may be too narrow for "
                "this pulsar: for wider ones, start afresh in another folder, or with --overwrite."
            )
        return data

    def _in_stored_dialect(
        self, paths: Sequence[PathLike], data: PulsarData, metadata: dict[str, Any]
    ) -> PulsarData:
        """A run that recorded no dialect had that of its timing package."""
        if self["dialect"] or "dialect" not in data.metadata:
            return data
        now, then = data.metadata["dialect"], metadata.get("dialect", metadata.get("timing_package"))
        if then in (None, now):
            return data
        data = self.replace(dialect=then).load(paths)
        data.metadata["warnings"].append(
            f"The stored run read these files with --dialect {then}, and so this one does. They look written "
            f"for {now}: to read them so, start afresh in another folder, or with --overwrite."
        )
        return data

    def likelihood(self, data: PulsarData) -> PulsarLikelihood:
        from ...likelihoods.pta import PulsarLikelihood

        model = self.noise_model(data)
        likelihood = PulsarLikelihood(model.pta, epoch_outliers=self["epoch_outliers"])
        self.describe(likelihood, data, model)
        return likelihood

    def noise_model(self, data: PulsarData) -> NoiseModel:
        return self._noise.model(data)

    def describe(self, likelihood: PulsarLikelihood, data: PulsarData, model: NoiseModel) -> None:
        """Add to the likelihood's tables and metadata all that the reader and the noise model know."""
        own, count = likelihood.tables["data"], len(data.table["index"])
        rows = own["index"] % count  # wideband data have each TOA's row twice
        read = {name: column[rows] for name, column in data.table.items()}
        modelled = {name: own[name] for name in ("backend", "residual_us", "error_us")}
        likelihood.tables["data"] = own | read | modelled
        notes = list(dict.fromkeys([*data.metadata["notes"], *model.notes, *likelihood.metadata["notes"]]))
        warnings = [*data.metadata["warnings"], *model.warnings, *likelihood.metadata["warnings"]]
        likelihood.metadata |= data.metadata | {"notes": notes, "warnings": warnings}
        likelihood.metadata |= self._noise.metadata(model)
        likelihood.outlier_range = data.metadata["spin_period"] or likelihood.outlier_range

    def baseline_likelihood(self, data: PulsarData, likelihood: Likelihood) -> Likelihood:
        return self.replace(epoch_outliers=False).likelihood(data) if self["epoch_outliers"] else likelihood

    def findings(
        self,
        likelihood: PulsarLikelihood,
        result: Result,
        sampler: SamplerSettings,
        earlier: Mapping[str, Any],
        *,
        progress: bool,
    ) -> dict[str, Any]:
        scales = np.where(result.outlier_probability < 0.5, 1.0, result.mean_scale)
        found = {"processes": likelihood._process_odds(result.samples, scales)}
        return found | ({"events": find_events(likelihood, result)} if self["events"] else {})

    @classmethod
    def batch_values(cls, result: Result, findings: Mapping[str, Any]) -> dict[str, Any]:
        return {"n_events": event_count(findings)}

    @classmethod
    def data_noun(cls, table: Table) -> str:
        return "points" if "kind" in table else "TOAs"  # wideband data hold DM measurements too

    @classmethod
    def simulator_class(cls) -> type[PulsarSimulator]:
        from ...simulate import PulsarSimulator

        return PulsarSimulator

    def simulator(
        self, paths: Sequence[PathLike], injection: Injection, truth_for: Callable[[str], Truth]
    ) -> Simulator:
        if self["white_noise"] is not None:
            raise InputError(
                "--white-noise fixes what a study measures. To draw from those values, use --truth-file."
            )
        pulsar = self.load(paths).pulsar
        if self._noise.source_options(pulsar.name).noise_from is not None:
            raise InputError(
                "A simulation cannot take --noise-from. Run the real data with it, and give that run's "
                "noise_model.toml to --noise-model and its noise.json to --truth-file."
            )
        truth, changes = truth_for(pulsar.name), merged(*self._noise.changes_for(pulsar.name))
        return self.simulator_class()(
            pulsar, injection, truth=truth, noise_model=changes, **self._noise.options
        )

    @classmethod
    def read_true_values(cls, path: PathLike, name: str) -> dict[str, Any]:
        values = {
            parameter.replace("_basis_ecorr_", "_"): value
            for parameter, value in super().read_true_values(path, name).items()
            if parameter.startswith(f"{name}_")  # a noise file may hold a whole array
        }
        if not values:
            raise InputError(f"{path}: no name in it starts with {name}_. Is it this pulsar's noise file?")
        return values

    @classmethod
    def find_objects(cls, files: Sequence[str], root: Path) -> tuple[list[ObjectFiles], list[str]]:
        feathers, pars, tims = (
            [Path(path) for path in files if path.lower().endswith(suffix)] for suffix in cls.suffixes
        )
        objects = [ObjectFiles(path.stem, (str(path),)) for path in feathers]
        objects += pair_files(pars, tims, root)
        return objects, [path for path in files if not cls.recognises([path])]

    @classmethod
    def input_size(cls, files: Iterable[str]) -> int:
        files = list(files)
        tims = [path for path in map(Path, files) if path.suffix.lower() == ".tim" and path.is_file()]
        return super().input_size([*files, *(str(part) for tim in tims for part in included_by(tim))])

    @classmethod
    def input_identity(cls, files: Sequence[str]) -> InputIdentity:
        from ...io.pulsars.inputs import input_digest, written_for_tempo2

        if len(files) == 1:  # a feather file, which is not timed
            return InputIdentity(input_digest(*files), unread_paths=("clock_dir", "ephem_file"))
        # Outputs from before there were dialects are thus made anew from their chain, with a warning.
        return InputIdentity(input_digest(*files), ("tempo2",) if written_for_tempo2(*files) else ())

    @classmethod
    def instruments(cls, result: Result) -> list[tuple[str, str]]:
        telescopes = map(observatory_name, result.data["telescope"].tolist())
        return list(zip(telescopes, result.data["backend"].tolist(), strict=True))
