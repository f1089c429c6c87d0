"""Find one pulsar's noise in a file, in the folder of a data release or of a run, or in its own input."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...._text import some_of
from ....errors import InputError
from ....likelihoods.pta.noise.model_file import NoiseModelFile
from ....likelihoods.pta.noise.tables import merged
from ..dialect import choose_dialect
from ..par.lines import read_par
from ..timed_pulsar import Pulsar
from .equad import ambiguous_equads, with_equad_convention
from .from_names import noise_from_names, own_values, pulsars_in
from .from_par import noise_from_par
from .reader import CONVENTIONS, check_numbers, find_convention, is_par_file, read_noise_text, read_values
from .source import Answers, NoiseSource

#: The files in which the EPTA gives each pulsar's number of frequencies of a process.
FREQUENCY_FILES = {"red_noise": "red_dict.json", "dm_gp": "dm_dict.json", "chrom_gp": "chrom_dict.json"}
_RUN_VALUES, _RUN_MODEL = "noise.json", "noise_model.toml"


def read_source(
    where: str, pulsar: Pulsar, answers: Answers, *, own_par: Path | None, own_dialect: str | None = None
) -> NoiseSource:
    """Read "par", "noisedict", a file or a folder.

    `own_par` is the par file that gave the residuals, and `own_dialect` that in which it was read, if known.
    """
    if where == "noisedict":
        return _from_noisedict(pulsar, answers, is_feather=own_par is None)
    if where == "par" and own_par is None:
        raise InputError(
            "A feather file has no par lines. Use --noise-from noisedict, or give the path of a par file."
        )
    path = own_par if where == "par" and own_par else Path(where)
    if os.path.isdir(path):
        path = _file_in(path, pulsar.name)
    if not (where == "par" or is_par_file(path)):
        return _from_file(path, pulsar, answers, own_par)
    par, timed_with = read_par(path), read_par(own_par) if own_par else None
    if timed_with and timed_with.text.sha256 == par.text.sha256 and not choose_dialect(par).is_known:
        answers = replace(answers, dialect=answers.dialect or own_dialect)
    par.confirms_pulsar(pulsar.name)
    return noise_from_par(par, pulsar, answers, timed_with=timed_with)


def files_beside(path: Path) -> list[Path]:
    """The other files that are read with this noise file."""
    names = [*FREQUENCY_FILES.values(), *([_RUN_MODEL] if path.name == _RUN_VALUES else [])]
    return [other for name in names if os.path.isfile(other := path.parent / name)]


def _from_noisedict(pulsar: Pulsar, answers: Answers, *, is_feather: bool) -> NoiseSource:
    if not pulsar.noisedict:
        fault = "The feather file has no noisedict" if is_feather else "Only a feather file has a noisedict"
        advice = (
            "Give --noise-from a noise file" if is_feather else "Use --noise-from par, or give a noise file"
        )
        raise InputError(f"{fault}. {advice} or a release's folder.")
    origin = "the feather file's noisedict"
    return noise_from_names(_own(pulsar.noisedict, pulsar.name, origin), pulsar, answers, origin=origin)


def _from_file(path: Path, pulsar: Pulsar, answers: Answers, own_par: Path | None) -> NoiseSource:
    values, notes = read_values(path, pulsar.name, allow_null=True)[0], []
    if ambiguous_equads(values, pulsar.name):
        written, par = find_convention(path, values, pulsar.name, own_par)
        if written:
            values = with_equad_convention(values, pulsar.name, written=written, wanted=written)
            notes.append(f"Its EQUADs are {CONVENTIONS[written]}, as the noise lines of {par} show.")
    values = _own(values, pulsar.name, str(path))
    beside = {other.name: other for other in files_beside(path)}
    frequencies = {}
    for term, name in FREQUENCY_FILES.items():
        if name in beside:
            counts = read_values(beside[name], pulsar.name, allow_null=True)[0]
            if pulsar.name not in counts:
                raise InputError(f"{beside[name]} has no {pulsar.name}. Add it, with null for no such noise.")
            frequencies[term] = counts[pulsar.name]
    model = None
    if _RUN_MODEL in beside:  # a search's has a section for each pulsar
        model = merged(*NoiseModelFile(beside[_RUN_MODEL], has_source=True).changes_for(pulsar.name))
    source = noise_from_names(values, pulsar, answers, origin=str(path), frequencies=frequencies, model=model)
    source.notes += notes + ([f"Read it with {some_of(beside)}."] if beside else [])
    return source


def _own(values: dict[str, Any], name: str, origin: str) -> dict[str, Any]:
    if (pulsars := pulsars_in(values)) and not any(key.startswith(f"{name}_") for key in values):
        raise InputError(f"{origin} has nothing for {name}. It has {some_of(pulsars)}.")
    own = own_values(values, name)
    check_numbers({key: x for key, x in own.items() if x is not None or "_components" not in key}, origin)
    return own


def _file_in(folder: Path, name: str) -> Path:
    """That of a run, or else the pulsar's own noise file, or one of a whole array, or its par file."""
    own_folder = folder / name.replace(os.sep, "_")
    files = _files(folder) + _files(own_folder)
    files += [path for path in sorted(folder.glob(f"*/{_RUN_VALUES}")) if path.parent != own_folder]

    def is_own(path: Path) -> bool:
        return (
            path.parent == own_folder
            or re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", path.name) is not None
        )

    def holds_pulsar(path: Path) -> bool:
        return f'"{name}_' in read_noise_text(path)

    tests: list[Callable[[Path], bool]] = [
        lambda path: path.name == _RUN_VALUES and bool(files_beside(path)) and holds_pulsar(path),
        lambda path: is_own(path) and re.search(r"\.json$|noise.*\.txt$", path.name.lower()) is not None,
        lambda path: path.suffix.lower() == ".json" and holds_pulsar(path),
        lambda path: is_own(path) and path.suffix.lower() == ".par",
    ]
    for test in tests:
        found = [path for path in files if test(path)]
        if len(found) == 1:
            return found[0]
        if found:
            names = some_of(path.name for path in found)
            raise InputError(
                f"{folder} has several files for {name}: {names}. Give --noise-from one of them."
            )
    raise InputError(
        f"{folder} has no noise file for {name}: no JSON, _noise.txt or par file has that in its name, and "
        "no JSON file has it in its keys."
    )


def _files(folder: Path) -> list[Path]:
    try:
        inside = sorted(folder.iterdir()) if os.path.isdir(folder) else []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    return [path for path in inside if os.path.isfile(path) and not path.name.startswith(".")]
