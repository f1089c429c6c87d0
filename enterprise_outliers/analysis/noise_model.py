"""A pulsar's noise model from the user's options and files."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._options import Option, option, options_of
from .._types import PathLike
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


def noise_model_options() -> dict[str, Option]:
    return options_of(NoiseFileOptions) | noise_options()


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
