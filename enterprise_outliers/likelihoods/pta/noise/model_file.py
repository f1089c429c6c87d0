"""The TOML file of a noise model: reading a user's, and writing a run's."""

import difflib
import logging
from collections.abc import Mapping
from pathlib import Path

from ...._text import printable, some_of
from ...._toml import read_toml, toml_key, toml_line
from ...._types import PathLike
from ....errors import InputError
from .tables import PARAMETERS, ModelTable, merged, naming, term_classes, terms_of

log = logging.getLogger(__name__)

_MAX_BYTES = 10_000_000
_SECTIONS = "pulsars"
#: The keys that are not terms, but say where else terms and values come from.
SOURCE_KEYS = ("noise_from", "fix_noise", "dm_units")


class NoiseModelFile:
    """A TOML file of changes to the default model. Every section is checked when it is read.

    With `has_source`, or with `noise_from` in the file, a table may change a term that only the source has.
    """

    def __init__(self, path: PathLike, *, has_source: bool = False) -> None:
        self.path = path = Path(path)
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            fault = "not a file of at most 10 MB" if path.exists() else "no such file"
            raise InputError(f"{path}: {fault}. --noise-model takes a TOML file.")
        if path.suffix.lower() in (".json", ".par"):
            raise InputError(f"{path}: --noise-model takes a TOML file. Give this one to --noise-from.")
        self._common = read_toml(path, quoted_example=f'[{_SECTIONS}."J1713+0747"]')
        if not self._common:
            raise InputError(
                f"{path}: it is empty, and so changes nothing. Add a term, or drop --noise-model."
            )
        self._sections = self._common.pop(_SECTIONS, {})
        if not isinstance(self._sections, dict) or not all(
            isinstance(s, dict) for s in self._sections.values()
        ):
            raise InputError(
                f'{path}: {_SECTIONS} must hold a table for each, as [{_SECTIONS}."J1713+0747"].'
            )
        #: The `SOURCE_KEYS` of the whole file, under None, and those of each section.
        self.source_settings = {
            name: {key: table.pop(key) for key in SOURCE_KEYS if key in table}
            for name, table in [(None, self._common), *self._sections.items()]
        }
        has_source = has_source or any("noise_from" in own for own in self.source_settings.values())
        with naming(str(path)):
            _check(self._common, has_source)
        for name, section in self._sections.items():
            with naming(f"{path}, [{_SECTIONS}.{toml_key(name)}]"):
                _check(merged(self._common, section), has_source)

    @property
    def pulsar_names(self) -> list[str]:
        return list(self._sections)

    def content_for(self, pulsar_names: list[str]) -> list[object]:
        """All that the file says of these pulsars, as plain data."""
        sections = [(name, self._sections[name], self.source_settings[name]) for name in pulsar_names]
        return [repr(self._common), repr(self.source_settings[None]), repr(sections)]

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


def _check(model: ModelTable, has_source: bool) -> None:
    def is_known(name: str, table: object) -> bool:
        return not isinstance(table, dict) or "kind" in table or name in (*term_classes(), PARAMETERS)

    terms_of({name: table for name, table in model.items() if not has_source or is_known(name, table)})


def model_text(model: ModelTable, pulsar_name: str, seed: int) -> str:
    """A file with one term a line and no sections, so that a line can be added at its end."""
    lines = [
        f"# Written by enterprise-outliers: the whole noise model of {printable(pulsar_name)}.",
        f"# To repeat the run, give this file to --noise-model, with --seed {seed} and the outlier and chain",
        '# options that summary.json lists under "settings".',
        *_lines(model),
    ]
    return "\n".join(lines) + "\n"


def array_model_text(models: Mapping[str, ModelTable], seed: int) -> str:
    """The same for a search, with a section for each pulsar."""
    lines = [
        "# Written by enterprise-outliers: the whole noise model of each pulsar.",
        f"# To repeat the search, give this file to --noise-model, with --seed {seed},",
        '# the same --common options, and the outlier and chain options that summary.json has as "settings".',
    ]
    for name, model in models.items():
        lines += ["", f"[{_SECTIONS}.{toml_key(name)}]", *_lines(model)]
    return "\n".join(lines) + "\n"


def _lines(model: ModelTable) -> list[str]:
    return [
        *(toml_line(name, table) for name, table in model.items() if name != PARAMETERS),
        *(f"{PARAMETERS}.{toml_line(*item)}" for item in model.get(PARAMETERS, {}).items()),
    ]
