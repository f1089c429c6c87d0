"""A pulsar's noise model from the user's options and files."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._options import Option, option, options_of
from .._types import PathLike
from ..errors import InputError
from ..io.pulsars.run_inputs import recorded_par
from ..likelihoods.pta.noise.default_priors import DefaultRanges
from ..likelihoods.pta.noise.model_file import NoiseModelFile
from ..likelihoods.pta.noise.options import checked_options, noise_options, recorded_options
from ..likelihoods.pta.noise.standard import NoiseModel
from ..likelihoods.pta.noise.tables import ModelTable, merged, naming

if TYPE_CHECKING:
    from ..io.pulsars.load import PulsarData

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class NoiseFileOptions:
    noise_model: PathLike | None = option(
        None, "the terms, priors and fixed values of the model, for all pulsars or each", metavar="FILE.toml"
    )
    white_noise: PathLike | None = option(
        None, "fix EFAC, EQUAD and ECORR to the values in this noise file", metavar="FILE"
    )


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    noise_from: PathLike | None = option(
        None,
        "take the model's terms from the par file, the feather file's noisedict, a noise file or a "
        "release's folder",
        metavar="par|noisedict|PATH",
        words=("par", "noisedict"),
    )
    fix_noise: str = option(
        "none", "which of the values of --noise-from to hold fixed", choices=("none", "white", "all")
    )
    dm_units: str | None = option(
        None,
        "the units of the DM amplitude of --noise-from",
        choices=("enterprise", "temponest"),
        default_help="ask, unless the file shows them",
    )


def noise_model_options() -> dict[str, Option]:
    return options_of(NoiseFileOptions) | options_of(SourceOptions) | noise_options()


class NoiseSettings:
    """What the user has said about the noise model. Bad values are refused before any data are read."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.options = checked_options({name: given[name] for name in noise_options() if name in given})
        self._white_noise, self._dialect = given.get("white_noise"), given.get("dialect")
        self._source = _checked_source(given)
        self._file, self._sources_in_file = None, dict[str | None, dict[str, Any]]()
        if "noise_model" in given:
            self._file = NoiseModelFile(given["noise_model"], has_source="noise_from" in given)
            with naming(str(self._file.path)):
                self._sources_in_file = {
                    name: _checked_source(own, home=self._file.path.parent)
                    for name, own in self._file.source_settings.items()
                }
        settings = [self._source, *self._sources_in_file.values()]
        if not any("noise_from" in own for own in settings):
            self.source_options("")

    def source_options(self, pulsar_name: str) -> SourceOptions:
        in_file = self._sources_in_file
        options = SourceOptions(**in_file.get(None, {}) | in_file.get(pulsar_name, {}) | self._source)
        if options.noise_from is None and options != SourceOptions():
            flag = "--dm-units" if options.dm_units else "--fix-noise"
            raise InputError(f"{flag} needs values to work on. Say where they are with --noise-from.")
        if options.fix_noise != "none" and self._white_noise is not None:
            raise InputError("--white-noise and --fix-noise both fix the white noise. Drop one of the two.")
        return options

    def other_files(self) -> list[str]:
        """What is read besides the files and folders that the options name."""
        in_file = _paths_of(*self._sources_in_file.values())
        if not (paths := [*in_file, *_paths_of(self._source)]):
            return []
        from ..io.pulsars.noise_files.release import files_beside

        return [*in_file, *(str(other) for path in paths for other in files_beside(Path(path)))]

    def changes_for(self, pulsar_name: str) -> list[ModelTable]:
        return self._file.changes_for(pulsar_name) if self._file else []

    def model(self, data: "PulsarData") -> NoiseModel:
        name, changes = data.pulsar.name, self.changes_for(data.pulsar.name)
        if (source := self.source_options(name)).noise_from is None:
            ranges = DefaultRanges() if data.metadata.get("default_priors") == "paper" else None
            wideband = data.metadata["wideband"]
            model = NoiseModel(data.pulsar, self.options, changes, wideband=wideband, ranges=ranges)
        else:
            model = self._model_from(source, data, changes)
        if self._file and (note := self._file.note_for(name)):
            model.notes.append(note)
        if self._white_noise is not None:
            stated = "equad" in self.options or "equad" in merged(*changes).get("white_noise", {})
            self._fix_white_noise(model, data, equad_given=stated)
        for note in model.notes:
            log.info("%s: %s", name, note)
        for warning in model.warnings:
            log.warning("%s: %s", name, warning)
        return model

    def metadata(self, model: NoiseModel) -> dict[str, Any]:
        """What a result records of the model: all of it, and the options that come nearest to it."""
        table, source = model.table(), self.source_options(model.setup.pulsar.name)
        fixed_by = self._white_noise if source.fix_noise == "none" else source.noise_from
        options = recorded_options(self.options) | {
            "equad": table["white_noise"]["equad"],
            "ecorr": self.options.get("ecorr", bool(table["ecorr"])),
            "red_noise": table["red_noise"].get("spectrum", "powerlaw") if table["red_noise"] else "none",
            "dm_noise": bool(table["dm_gp"]),
            "chromatic_noise": bool(table.get("chrom_gp")),
            "white_noise": "sampled" if fixed_by is None else f"fixed by {fixed_by}",
        }
        return {"noise_model": options, "noise_terms": table}

    def _model_from(
        self, options: SourceOptions, data: "PulsarData", changes: list[ModelTable]
    ) -> NoiseModel:
        from ..io.pulsars.noise_files.release import read_source
        from ..io.pulsars.noise_files.source import Answers
        from .noise_source import SourcedModel

        white = {**merged(*changes).get("white_noise", {}), **self.options}
        answers = Answers(
            equad=white.get("equad"),
            backend_flag=white.get("backend_flag"),
            dm_units=options.dm_units,
            dialect=self._dialect,
        )
        dialect = "tempo2" if data.metadata.get("dialect") == "tempo2" else None  # "pint" may be a guess
        source = read_source(
            str(options.noise_from), data.pulsar, answers, own_par=_par_of(data), own_dialect=dialect
        )
        wideband = data.metadata["wideband"]
        return SourcedModel(
            source, options.fix_noise, data.pulsar, self.options, changes, wideband=wideband
        ).model

    def _fix_white_noise(self, model: NoiseModel, data: "PulsarData", *, equad_given: bool) -> None:
        from ..io.pulsars.noise_files import read_white_noise

        assert self._white_noise is not None
        noise, note = read_white_noise(
            self._white_noise,
            data.pulsar.name,
            par=_par_of(data),
            equad=model.table()["white_noise"]["equad"],
            equad_given=equad_given,
        )
        model.notes += [note] if note else []
        with naming(str(self._white_noise)):
            model.fix_white_noise(noise)


def _par_of(data: "PulsarData") -> Path | None:
    return Path(par["path"]) if (par := recorded_par(data.metadata)) else None


def _checked_source(given: Mapping[str, Any], home: Path | None = None) -> dict[str, Any]:
    """Those of the `SourceOptions` that are given. A path in a TOML file starts from its folder, `home`."""
    settings = {
        name: x.checked(given[name]) for name, x in options_of(SourceOptions).items() if name in given
    }
    for path in _paths_of(settings):
        settings["noise_from"] = found = str(home / os.path.expanduser(path)) if home else path
        if not os.path.exists(found):
            raise InputError(
                f"noise_from is {found!r}, which does not exist. Give par, noisedict, a file or a folder."
            )
    return settings


def _paths_of(*settings: Mapping[str, Any]) -> list[str]:
    declared = options_of(SourceOptions)["noise_from"]
    return [
        own["noise_from"] for own in settings if "noise_from" in own and declared.is_path(own["noise_from"])
    ]
