"""The objects of a catalogue, or of a folder of light curves that is to be screened, with their settings."""

import hashlib
import json
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._options import options_of
from ..._text import did_you_mean, listing
from ..._version import __version__
from ...analysis.kinds import kind_of_files
from ...analysis.kinds.lightcurve import LightCurveKind
from ...errors import InputError
from ...io.lightcurves.catalogue.catalogue import Catalogue, hold_many_objects
from ...io.lightcurves.catalogue.objects import CatalogueObject
from ...io.lightcurves.catalogue.parts import catalogue_parts
from ...io.lightcurves.options import ReaderOptions, as_names
from ...io.lightcurves.quantities.time_formats import parse_format
from ...likelihoods.photometry.options import PriorOptions
from ..inputs.config import Config
from ..inputs.folder_search import FileList
from ..inputs.settings import analysis_settings
from ..objects import DEFAULT_SEED, BatchObject, seed_for
from .options import CatalogueOptions

#: The settings that change what the screen finds.
_SCREEN_SETTINGS = (*options_of(ReaderOptions), *options_of(PriorOptions), "epoch_outliers")
_BYTES_A_POINT = 30  # in a file


@dataclass(frozen=True)
class Entry:
    """One object. `settings` hold its own seed."""

    name: str
    data: CatalogueObject | BatchObject
    settings: Mapping[str, Any]

    @property
    def points(self) -> int:
        """About how many it has."""
        return self.data.size // (_BYTES_A_POINT if isinstance(self.data, BatchObject) else 1)

    def sources(self) -> Sequence[Any]:
        """The arguments of `load_lightcurve`."""
        if isinstance(self.data, CatalogueObject):
            return [self.data.table(reader_options(self.settings))]
        if self.data.cause:
            raise InputError(self.data.cause)
        return self.data.files

    def keys(self) -> tuple[str, str]:
        """Digests of all that determines its screened result, and its full one."""
        content, options = self._content(), LightCurveKind.options()
        given = {
            x: value for x, value in self.settings.items() if x not in options or value != options[x].default
        }
        for_screen = {x: given[x] for x in _SCREEN_SETTINGS if x in given}, given.get("model") == "none"
        given.pop("report", None)
        return _digest(__version__, content, for_screen), _digest(__version__, content, given)

    def _content(self) -> Any:
        if isinstance(self.data, CatalogueObject):
            return self.data.digest()
        try:
            return LightCurveKind.input_identity(self.data.files)
        except (OSError, InputError) as error:  # its analysis will say so
            return str(error)


def _digest(*parts: Any) -> str:
    return hashlib.blake2b(
        json.dumps(parts, sort_keys=True, default=repr).encode(), digest_size=8
    ).hexdigest()


def reader_options(settings: Mapping[str, Any]) -> ReaderOptions:
    return ReaderOptions(**{name: settings[name] for name in options_of(ReaderOptions) if name in settings})


def find_parts(
    config: Config, listed: FileList | None, given: Mapping[str, Any], exclude: Sequence[str]
) -> list[str]:
    """The files of the input if it is a catalogue, and otherwise none."""
    if config.table is not None:
        if exclude or config.exclude:
            raise InputError("--exclude leaves files of a folder out, and the input is one table.")
        return [str(config.table)]
    if not (config.folder and listed) or config.files or kind_of_files(listed.files) is not LightCurveKind:
        return []
    parts = catalogue_parts(listed.files, config.folder)
    if not hold_many_objects(parts, reader_options(config.defaults | dict(given))):
        return []
    listed.log_remarks()
    return parts


def _check_settings(
    shared: dict[str, Any], by_object: Mapping[str, dict[str, Any]], options: CatalogueOptions
) -> None:
    if options.screens and shared.get("sinusoid") is False:
        raise InputError("The screen looks for a sinusoid. Leave out --no-sinusoid.")
    if options.screen and not options.follow_up and shared.get("report"):
        raise InputError("The screen writes no reports. Add --follow-up, or use --folder-for.")
    for name, own in {"": {}, **by_object}.items():
        try:
            kind, _ = analysis_settings(LightCurveKind, shared | own)
            assert isinstance(kind, LightCurveKind)
            kind.refuse_unused_settings()
            if time_format := reader_options(kind.given).time_format:
                parse_format(time_format)
        except InputError as error:
            raise InputError(f"The settings of {name!r}: {error}" if name else str(error)) from None


class Source:
    """The `parts` of a catalogue, or else the `objects` of a folder. `entries` makes one pass over them.

    Making it refuses the settings and names that do not suit the input, before any result is touched.
    """

    def __init__(
        self,
        config: Config,
        parts: Sequence[str],
        objects: list[BatchObject],
        out: Path,
        given: Mapping[str, Any],
        options: CatalogueOptions,
    ) -> None:
        self._out, self._own = out, config.objects
        self.settings = config.defaults | dict(given)
        self._wanted = set(as_names(self.settings.pop("object", None)) if parts else ())
        named = as_names(options.folder_for)
        _check_settings(self.settings, self._own, options)
        self._objects: Catalogue | list[BatchObject]
        if parts:
            if config.files:
                raise InputError(
                    f"The input is a catalogue, so {min(config.files)!r} cannot have files of its own."
                )
            self._objects = Catalogue(parts, reader_options(self.settings))
            self.count = len(self._wanted) or self._objects.count
        else:
            self._objects, self.count = objects, len(objects)
            if any(obj.data_kind is not LightCurveKind for obj in self._objects):
                raise InputError(
                    "--screen, --follow-up and --folder-for are for light curves, not for pulsars."
                )
        self._require({*self._wanted, *self._own, *named})
        if self._wanted and (left_out := set(named) - self._wanted):
            raise InputError(f"--object leaves out {min(left_out)!r}, which --folder-for names. Add it.")

    def entries(self) -> Iterator[Entry]:
        objects = self._objects.objects(self._out) if isinstance(self._objects, Catalogue) else self._objects
        for obj in objects:
            if not self._wanted or obj.name in self._wanted:
                seed = seed_for(self.settings.get("seed", DEFAULT_SEED), obj.name)
                yield Entry(obj.name, obj, self.settings | {"seed": seed} | self._own.get(obj.name, {}))

    def _require(self, wanted: set[str]) -> None:
        present: Container[str]
        if isinstance(self._objects, Catalogue):
            present, examples = self._objects.names, self._objects.names.examples
        else:
            present = set(examples := [obj.name for obj in self._objects])
        if absent := sorted(name for name in wanted if name not in present):
            advice = did_you_mean(absent[0], examples) or f"Its first are {listing(examples[:3])}."
            raise InputError(f"The input has no object called {listing(map(repr, absent), 5)}. {advice}")
