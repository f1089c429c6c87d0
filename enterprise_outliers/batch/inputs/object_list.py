"""From a folder or a TOML file to the list of objects with their settings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._text import did_you_mean
from ...analysis.kinds import data_kinds, kind_of_files
from ...errors import InputError
from ..objects import BatchObject
from .config import Config
from .folder_search import FileList, find_objects
from .settings import analysis_settings, option_names_for


def list_objects(
    config: Config,
    out: Path,
    given: Mapping[str, Any],
    exclude: Sequence[str],
    listed: FileList | None = None,
) -> list[BatchObject]:
    """Every object with its settings, the largest first.

    An object's own settings override `given`, which override the TOML file's defaults. `listed` saves a
    second walk through the folder.
    """
    if config.table is not None:
        raise InputError(f"{config.table}: neither a folder nor a .toml file. Give a folder of pulsars.")
    found = find_objects(config.folder, out, [*config.exclude, *exclude], listed) if config.folder else []
    if exclude and not config.folder:
        raise InputError("--exclude leaves files of a folder out, and this TOML file has no input folder.")
    named = [_named(name, files) for name, files in config.files.items()]
    taken = {path for obj in named for path in obj.files}
    objects = named + [
        obj for obj in found if obj.name not in config.files and not taken.issuperset(obj.files)
    ]
    if not objects:
        place = config.folder or "The TOML file"
        raise InputError(f"{place} has no feather files, par and tim files or light curves to analyse.")
    _apply_settings(objects, config, config.defaults | dict(given))
    _refuse_namesakes(objects)
    objects.sort(key=lambda obj: (-obj.size, obj.name, obj.files))
    return objects


def shard_of(objects: list[BatchObject], shard: tuple[int, int]) -> list[BatchObject]:
    """Every Nth object, so that shards cost about the same. Shard 0 is another name for shard N."""
    number, count = shard
    if not (count >= 1 and 0 <= number <= count):
        raise InputError(f"There is no shard {number}/{count}. Count from 1 to N, or from 0 to N - 1.")
    return objects[(number - 1) % count :: count]


def _named(name: str, files: tuple[str, ...]) -> BatchObject:
    kind = kind_of_files(files)
    return BatchObject(name, kind.name, files, kind.input_size(files))


def _apply_settings(objects: list[BatchObject], config: Config, common: dict[str, Any]) -> None:
    kinds = {obj.data_kind for obj in objects}
    for name in common:
        accepting = [kind for kind in data_kinds().values() if name in option_names_for(kind)]
        if kinds.isdisjoint(accepting):
            raise InputError(
                f"{name} is a setting for {accepting[0].noun}s, and this batch has none. Leave it out."
            )
    shared = {}
    for kind in kinds:
        shared[kind.name] = {name: value for name, value in common.items() if name in option_names_for(kind)}
        analysis_settings(kind, shared[kind.name])
    if len(shared) > 1 and common.get("epoch_outliers"):
        # Beside pulsars, light curves keep their default. Stored batches were run so, and must not be redone.
        del shared["lightcurve"]["epoch_outliers"]
    unknown = set(config.objects)
    for obj in objects:
        obj.settings = shared[obj.kind]
        if obj.name in config.objects:
            unknown.discard(obj.name)
            own = dict(config.objects[obj.name])
            obj.own_seed = own.pop("seed", None)
            obj.settings = shared[obj.kind] | own
            try:
                analysis_settings(obj.data_kind, obj.settings)
            except InputError as error:
                raise InputError(f"The settings of {obj.name!r}: {error}") from None
    if unknown:
        name = min(unknown)
        raise InputError(
            f"There are settings for {name!r}, but no such object. "
            f"{did_you_mean(name, [obj.name for obj in objects]) or 'Give its files, or remove its table.'}"
        )


def _refuse_namesakes(objects: list[BatchObject]) -> None:
    """Names that differ only in case share a folder on macOS."""
    counts = Counter(obj.folder.casefold() for obj in objects)
    for obj in objects:
        if (count := counts[obj.folder.casefold()]) > 1:
            obj.fail(
                f"{count} inputs have this name, and would share a folder. Rename {obj.files[0]}, leave it "
                "out with --exclude, or name the objects in a TOML file."
            )
