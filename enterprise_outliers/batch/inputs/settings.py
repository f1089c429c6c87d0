"""The settings of a batch: the options of single runs, by their Python names, as plain values."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from ..._options import Option, OptionGroup, merged_options, option, options_of
from ..._text import did_you_mean
from ...analysis.kinds import data_kinds, option_groups_of_all_kinds
from ...analysis.kinds.base import DataKind
from ...analysis.sampler_settings import SamplerSettings
from ...errors import InputError
from ..objects import DEFAULT_SEED

#: Options of a single run to which the batch itself gives each object's value.
_SET_BY_THE_BATCH = ("workers", "name")


@dataclass(frozen=True, kw_only=True)
class BatchOptions:
    """What a batch has in place of the options of a single run."""

    report: bool | None = option(None, "write report.html for each object")
    seed: int = option(
        DEFAULT_SEED, "the random seed from which, with its name, each object's own is made", minimum=0
    )


def batch_option_groups() -> list[OptionGroup]:
    own = options_of(BatchOptions)
    reported = " and ".join(f"{kind.noun}s" for kind in data_kinds().values() if kind.batch_writes_reports)
    own["report"] = replace(own["report"], default_help=f"for {reported} only")
    groups = [OptionGroup("each object", own)]
    for group in (*SamplerSettings.option_groups(), *option_groups_of_all_kinds()):
        kept = {name: declared for name, declared in group.options.items() if name not in own}
        groups.append(group._replace(options=kept))
    return groups


@cache
def batch_options() -> dict[str, Option]:
    """All that a TOML file or `run_batch` may set."""
    options = merged_options(batch_option_groups())
    return {name: declared for name, declared in options.items() if name not in _SET_BY_THE_BATCH}


@cache
def option_names_for(kind: type[DataKind]) -> set[str]:
    return batch_options().keys() & {*options_of(BatchOptions), *SamplerSettings.options(), *kind.options()}


def checked_settings(settings: Mapping[str, Any], place: str, home: Path) -> dict[str, Any]:
    """The settings in one spelling, with paths from `home`, so that equal settings compare equal."""
    options, checked = batch_options(), dict[str, Any]()
    for spelling, value in settings.items():
        name = spelling.replace("-", "_")
        if name not in options:
            is_negated = name.removeprefix("no_") in options
            advice = f"Write {name[3:]} = false." if is_negated else did_you_mean(name, options)
            raise InputError(f"{place}: there is no setting {spelling!r}. {advice or 'See batch --help.'}")
        if name in checked:
            raise InputError(f"{place}: {name} is given twice. Keep one.")
        if value is None:
            continue
        try:
            checked[name] = options[name].checked(value)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if options[name].is_path(checked[name]):
            checked[name] = os.path.abspath(home / os.path.expanduser(checked[name]))
            if not os.path.exists(checked[name]):
                raise InputError(f"{place}: {name} is {checked[name]}, which does not exist.")
    return checked


def analysis_settings(
    kind: type[DataKind], settings: Mapping[str, Any], *, name: str | None = None
) -> tuple[DataKind, SamplerSettings]:
    """The arguments of `analyse`. Refuses what it can without data, so that a mistake costs no results."""
    if foreign := settings.keys() - option_names_for(kind):
        raise InputError(f"{min(foreign)} is no setting for a {kind.name}. Leave it out.")
    settings = {**settings, "name": name}

    def among(names: Iterable[str]) -> dict[str, Any]:
        return {key: settings[key] for key in names if key in settings}

    return kind(**among(kind.options())), SamplerSettings(**among(SamplerSettings.options()))
