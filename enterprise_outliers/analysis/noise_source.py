"""Put what a par file or a noise file says of a pulsar's noise beneath what the user says of it."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._text import count_of, listing, some_of
from ..errors import InputError
from ..io.pulsars.noise_files.from_names import WHITE_NAME
from ..io.pulsars.noise_files.source import NoiseSource, Setting
from ..io.pulsars.noise_files.units import convert_equad
from ..io.pulsars.timed_pulsar import Pulsar
from ..likelihoods.pta.noise.ecorr import NEGLIGIBLE_LOG10_ECORR
from ..likelihoods.pta.noise.options import with_options
from ..likelihoods.pta.noise.standard import DEFAULT_MODEL, NoiseModel
from ..likelihoods.pta.noise.tables import PARAMETERS, ModelTable, merged, parameters_of

#: The term that holds each quantity of the white noise.
_WHITE_TERMS = {
    "efac": "white_noise",
    "log10_equad": "white_noise",
    "log10_ecorr": "ecorr",
    "dmefac": "timing_model",
    "log10_dmequad": "timing_model",
}


class SourcedModel:
    """A noise model with a source's terms, which `changes` and then `options` override.

    `fix` is "none", "white" or "all": which of the source's values are held fixed.

    Attributes:
        model: its notes say how the source was read, and its warnings what was assumed or not used.
    """

    def __init__(
        self,
        source: NoiseSource,
        fix: str,
        pulsar: Pulsar,
        options: Mapping[str, Any],
        changes: Sequence[ModelTable],
        *,
        wideband: bool,
    ) -> None:
        self._source, self._options, self._changes = source, options, changes
        self._parameters = parameters_of(merged(*changes), pulsar.name)
        self._notes, self._warnings = list(source.notes), list[str]()
        self._check_not_empty(fix)
        fixed = [setting for setting in source.values if fix == "all" and self._is_open(setting)]
        white = [(_WHITE_TERMS[name], name) for name in source.white if fix != "none"]
        self._tell_how_it_was_read([*fixed, *filter(self._is_open, white)])
        values = [{key: {name: source.values[key, name]}} for key, name in fixed]
        table = merged(self._terms(), *values)
        self.model = NoiseModel(pulsar, options, [table, *changes], wideband=wideband)
        if fix != "none":
            self._fix_white_noise(report_all=fix == "all")
        self._report(fix, wideband)

    def _terms(self) -> dict[str, Any]:
        """The source's terms, and false for those of the default model that it does without."""
        source, absent = self._source, dict[str, Any]()
        if "efac" in source.white:
            absent["ecorr"] = False
            if "log10_equad" not in source.white and "equad" not in self._options:
                absent["white_noise"] = {"log10_equad": False}
        if source.lists_processes:
            absent |= {"red_noise": False, "dm_gp": False}
        return merged(absent, source.terms)

    def _is_open(self, setting: Setting) -> bool:
        """Whether the user leaves this setting of a term to the source, and keeps the term."""
        (key, name), marker = setting, object()
        marked = merged(DEFAULT_MODEL, self._terms(), {key: {name: marker}}, *self._changes)
        term = with_options(marked, self._options)[key]
        if not isinstance(term, Mapping) or {f"{key}_{name}", name} & self._parameters.keys():
            return False
        return term.get(name) is marker and not (name in ("log10_A", "gamma") and _is_free_spectrum(term))

    def _check_not_empty(self, fix: str) -> None:
        source = self._source
        if not (source.terms or source.white):
            unused = [name for names in source.unused.values() for name in names]
            rest = f" It has only {some_of(unused)}." if unused else ""
            raise InputError(f"{source.origin} has no noise to take.{rest} Check it, or drop --noise-from.")
        if fix == "white" and not source.white:
            raise InputError(f"{source.origin} has no white noise of these TOAs to fix. Drop --fix-noise.")

    def _tell_how_it_was_read(self, fixed: list[Setting]) -> None:
        source = self._source
        if questions := [source.questions[setting] for setting in fixed if setting in source.questions]:
            raise InputError(f"{source.origin}: {' '.join(questions)}")
        self._notes += [source.conversions[setting] for setting in fixed if setting in source.conversions]
        for (key, name), text in source.assumptions.items():
            if self._is_open((key, name)):
                # A fixed amplitude means another process if its frequencies, band or index are others.
                matters = any(term == key for term, _ in fixed) or name == "band"
                (self._warnings if matters else self._notes).append(text)

    def _fix_white_noise(self, *, report_all: bool) -> None:
        model, noise, lacking = self.model, dict[str, float](), []
        terms, prefix = model.table(), f"{model.setup.pulsar.name}_"
        sampled = {name.removeprefix(prefix) for name in model.pta.param_names}
        for name, is_white in model.setup.made.items():
            if not (is_white and (match := WHITE_NAME.fullmatch(name))) or name in self._parameters:
                continue
            quantity = re.sub("t[2n]equad", "equad", match["quantity"])
            key = _WHITE_TERMS[quantity]
            if self._is_open((key, quantity)):
                rows = model.setup.backends(terms[key].get("backend_flag")) == (match["backend"] or "")
                value = self._white_value(quantity, rows, name, terms["white_noise"]["equad"])
                if value is not None:
                    noise[name] = value
                elif name in sampled:
                    lacking.append(name)
        model.fix(noise)
        if report_all:
            others = (name for name in sampled if not WHITE_NAME.fullmatch(name))
            own = tuple(f"{key}_" for key in self._source.terms)
            lacking += sorted(name for name in others if name.startswith(own) and not self._is_users(name))
        if lacking:
            self._warnings.append(f"It has no value for {listing(lacking, 12)}, so those are sampled.")

    def _is_users(self, parameter: str) -> bool:
        terms = merged(*self._changes).items()
        given = {f"{key}_{name}" for key, term in terms if isinstance(term, Mapping) for name in term}
        return parameter in given | self._parameters.keys() or parameter.endswith("_idx")

    def _white_value(self, quantity: str, rows: Any, name: str, convention: str) -> float | None:
        """The source's value for these TOAs, or None if it has none."""
        source = self._source
        if quantity not in source.white:
            return None
        values = np.unique(source.white[quantity][rows])
        if values.size > 1:
            raise InputError(
                f"{source.origin} gives several values to the TOAs of {name}, so that cannot be fixed. Use "
                "--backend-flag to name a flag that tells those TOAs apart, or drop --fix-noise."
            )
        value = float(values[0])
        if not np.isfinite(value):
            return None if np.isnan(value) else NEGLIGIBLE_LOG10_ECORR
        if quantity != "log10_equad" or (written := source.terms["white_noise"]["equad"]) == convention:
            return value
        efac = self._white_value("efac", rows, name, convention)
        return convert_equad(value, efac or 1.0, written=written, wanted=convention)

    def _report(self, fix: str, wideband: bool) -> None:
        source, terms = self._source, self.model.table()
        if "dmefac" in source.white and not wideband:
            source.leave_unused("the TOAs have no DM measurements", "DMEFAC", "DMEQUAD")
        for reason, names in source.unused.items():
            self._warnings.append(f"Did not use {listing(dict.fromkeys(names), 1000)}, as {reason}.")
        if not source.lists_processes:
            self._notes.append("It has no red, DM or chromatic noise, so the model keeps its default ones.")
        elif not terms["red_noise"] and "red_noise" not in {*self._options, *merged(*self._changes)}:
            self._notes.append("It has no red noise, so the model has none. --red-noise powerlaw adds it.")
        taken = [key for key in source.terms if terms.get(key) and key != PARAMETERS]
        held = {"none": "no value", "white": "the white noise", "all": "all its values"}[fix]
        name = os.path.basename(source.origin)
        self.model.notes += [
            f"Took {count_of(len(taken), 'term')} from {source.origin} ({listing(taken)}), and fixed {held}.",
            *(f"{name}: {note}" for note in self._notes),
        ]
        self.model.warnings += [f"{name}: {text}" for text in self._warnings]


def _is_free_spectrum(term: Mapping[str, Any]) -> bool:
    return term.get("spectrum", "powerlaw") != "powerlaw"
