"""The TOML file of a noise model: reading a user's, and writing a run's."""

import difflib
import logging
from pathlib import Path

from ...._text import printable, some_of
from ...._toml import read_toml, toml_key, toml_line
from ...._types import PathLike
from ....errors import InputError
from .tables import PARAMETERS, ModelTable, merged, naming, terms_of

log = logging.getLogger(__name__)

_MAX_BYTES = 10_000_000
_SECTIONS = "pulsars"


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
        if not isinstance(self._sections, dict) or not all(
            isinstance(s, dict) for s in self._sections.values()
        ):
            raise InputError(
                f'{path}: {_SECTIONS} must hold a table for each, as [{_SECTIONS}."J1713+0747"].'
            )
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


def model_text(model: ModelTable, pulsar_name: str, seed: int) -> str:
    """A file with one term a line and no sections, so that a line can be added at its end."""
    lines = [
        f"# Written by enterprise-outliers: the whole noise model of {printable(pulsar_name)}.",
        f"# To repeat the run, give this file to --noise-model, with --seed {seed} and the outlier and chain",
        '# options that summary.json lists under "settings".',
        *(toml_line(name, table) for name, table in model.items() if name != PARAMETERS),
        *(f"{PARAMETERS}.{toml_line(*item)}" for item in model.get(PARAMETERS, {}).items()),
    ]
    return "\n".join(lines) + "\n"
