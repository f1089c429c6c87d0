"""A pulsar's noise model from the user's options and files."""

import difflib
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._options import Option, option, options_of
from .._text import some_of
from .._toml import read_toml, toml_key
from .._types import PathLike
from ..errors import InputError
from ..likelihoods.pta.noise.options import checked_options, noise_options, recorded_options
from ..likelihoods.pta.noise.standard import NoiseModel
from ..likelihoods.pta.noise.tables import ModelTable, merged, naming, terms_of

if TYPE_CHECKING:
    from ..io.pulsars.load import PulsarData

log = logging.getLogger(__name__)

_MAX_BYTES = 10_000_000
_SECTIONS = "pulsars"


@dataclass(frozen=True, kw_only=True)
class NoiseFileOptions:
    noise_model: PathLike | None = option(
        None, "the terms, priors and fixed values of the model, for all pulsars or each", metavar="FILE.toml"
    )
    white_noise: PathLike | None = option(
        None, "fix EFAC, EQUAD and ECORR to the values in this noise file", metavar="FILE"
    )


def noise_model_options() -> dict[str, Option]:
    return options_of(NoiseFileOptions) | noise_options()


class NoiseModelFile:
    """A TOML file of changes to the default model. Every section is checked when it is read."""

    def __init__(self, path: PathLike) -> None:
        self.path = path = Path(path)
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            fault = "not a file of at most 10 MB" if path.exists() else "no such file"
            raise InputError(f"{path}: {fault}. --noise-model takes a TOML file.")
        if path.suffix.lower() in (".json", ".par"):
            raise InputError(f"{path}: --noise-model takes a TOML file. Give this one to --noise-from.")
        self._common = read_toml(path, quoted_example=f'[{_SECTIONS}."J1713+0747"]')
        self._sections = self._common.pop(_SECTIONS, {})
        with naming(str(path)):
            terms_of(self._common)
        if not isinstance(self._sections, dict) or not all(isinstance(s, dict) for s in self._sections.values()):
            raise InputError(f'{path}: {_SECTIONS} must hold a table for each, as [{_SECTIONS}."J1713+0747"].')
        for name, section in self._sections.items():
            with naming(f"{path}, [{_SECTIONS}.{toml_key(name)}]"):
                terms_of(merged(self._common, section))

    def changes_for(self, pulsar_name: str) -> list[ModelTable]:
        return [self._common, self._sections.get(pulsar_name, {})]

    def note_for(self, pulsar_name: str) -> str | None:
        """What to say if the file has sections, and none is this pulsar's."""
        if not self._sections or pulsar_name in self._sections:
            return None
        note = f"{self.path.name} has no section for {pulsar_name}, only for {some_of(self._sections)}."
        if close := difflib.get_close_matches(pulsar_name, self._sections, n=1, cutoff=0.85):
            log.warning("%s Is %s meant to be this pulsar?", note, close[0])
        return note


class NoiseSettings:
    """What the user has said about the noise model. Bad values are refused before any data are read."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.options = checked_options({name: given[name] for name in noise_options() if name in given})
        self._file = NoiseModelFile(given["noise_model"]) if "noise_model" in given else None
        self._white_noise = given.get("white_noise")

    def changes_for(self, pulsar_name: str) -> list[ModelTable]:
        return self._file.changes_for(pulsar_name) if self._file else []

    def model(self, data: "PulsarData") -> NoiseModel:
        name, changes = data.pulsar.name, self.changes_for(data.pulsar.name)
        model = NoiseModel(data.pulsar, self.options, changes, wideband=data.metadata["wideband"])
        if self._file and (note := self._file.note_for(name)):
            model.notes.append(note)
        if self._white_noise is not None:
            stated = "equad" in self.options or "equad" in merged(*changes).get("white_noise", {})
            self._fix_white_noise(model, data, equad_given=stated)
        for note in model.notes:
            log.info("%s: %s", name, note)
        return model

    def metadata(self, model: NoiseModel) -> dict[str, Any]:
        """What a result records of the model: all of it, and the options that come nearest to it."""
        table = model.table()
        options = recorded_options(self.options) | {
            "equad": table["white_noise"]["equad"],
            "ecorr": self.options.get("ecorr", bool(table["ecorr"])),
            "red_noise": table["red_noise"].get("spectrum", "powerlaw") if table["red_noise"] else "none",
            "dm_noise": bool(table["dm_gp"]),
            "chromatic_noise": bool(table.get("chrom_gp")),
            "white_noise": "sampled" if self._white_noise is None else f"fixed by {self._white_noise}",
        }
        return {"noise_model": options, "noise_terms": table}

    def _fix_white_noise(self, model: NoiseModel, data: "PulsarData", *, equad_given: bool) -> None:
        from ..io.pulsars.noise_files import read_white_noise

        assert self._white_noise is not None
        noise, note = read_white_noise(
            self._white_noise,
            data.pulsar.name,
            par=data.metadata["inputs"][0]["path"] if "timing_package" in data.metadata else None,
            equad=model.table()["white_noise"]["equad"],
            equad_given=equad_given,
        )
        model.notes += [note] if note else []
        with naming(str(self._white_noise)):
            model.fix_white_noise(noise)
