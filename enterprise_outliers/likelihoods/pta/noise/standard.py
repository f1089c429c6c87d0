"""The commands' noise model: the terms in this folder, put together as an enterprise PTA."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...._text import count_of, did_you_mean, some_of
from ....errors import InputError
from .default_priors import DefaultRanges, default_ranges
from .dispersion import needs_dm_noise
from .ecorr import NEGLIGIBLE_LOG10_ECORR
from .options import checked_options, with_options
from .pulsar_setup import NO_FLAG, PulsarSetup
from .tables import PARAMETERS, ModelTable, merged, naming, parameters_of, terms_of
from .values import Value

log = logging.getLogger(__name__)

DEFAULT_MODEL: ModelTable = {"white_noise": {}, "ecorr": {}, "red_noise": {}, "timing_model": {}}


class NoiseModel:
    """One pulsar's noise model: the default one, changed by each of `changes` and then by `options`.

    Args:
        pulsar: an enterprise pulsar.
        options: values for any of `noise_options`.
        changes: tables of terms, as from a TOML file.
        wideband: whether each TOA comes with a DM measurement.
        ranges: the default priors, if they are not to follow the data.

    Attributes:
        terms: in the order of the PTA, with every default filled in.
        pta: the enterprise PTA.
        notes: what the user should be told about the model.
        warnings: the same, where it could spoil the result.
    """

    def __init__(
        self,
        pulsar: Any,
        options: Mapping[str, Any],
        changes: Sequence[ModelTable] = (),
        *,
        wideband: bool = False,
        ranges: DefaultRanges | None = None,
    ) -> None:
        model = _chosen_model(pulsar, checked_options(options), changes)
        terms, ranges = terms_of(model), ranges or default_ranges(pulsar)
        self.notes, self.warnings = list[str](), list[str]()
        flag = model["white_noise"].get("backend_flag")
        self.setup = PulsarSetup(pulsar, ranges, wideband, flag, parameters_of(model, pulsar.name))
        if flag not in (None, NO_FLAG):
            self._name_backends(flag)
        self.terms = [term.for_pulsar(self.setup) for term in terms]
        self.notes += ranges.notes(self.terms)
        self.pta = self._build()
        self._check_parameter_names()

    def fix_white_noise(self, noise: Mapping[str, Any]) -> None:
        """Hold every parameter of the white noise at its value in a noise dictionary."""
        self.fix(_white_noise_values(self.setup, noise))

    def fix(self, values: Mapping[str, Value]) -> None:
        """Hold these parameters, which are named without the pulsar, at these values."""
        self.setup = replace(self.setup, parameters={**self.setup.parameters, **values})
        self.pta = self._build()

    def place_in_array(self) -> None:
        """Name every parameter after the pulsar, so that no other pulsar shares it."""
        self.setup, prefix = replace(self.setup, in_array=True), f"{self.setup.pulsar.name}_"
        if not all(name.startswith(prefix) for name in (*self.pta.param_names, *self.fixed_values())):
            self.pta = self._build()

    def table(self) -> dict[str, Any]:
        """The whole model as plain data. As `changes`, it gives this model again, whatever the defaults."""
        terms = {term.name: term.table() for term in self.terms}
        absent = {name: False for name in (*DEFAULT_MODEL, "dm_gp") if name not in terms}
        parameters = {PARAMETERS: dict(self.setup.parameters)} if self.setup.parameters else {}
        return terms | absent | parameters

    def fixed_values(self) -> dict[str, Any]:
        """The values of the parameters that are not sampled, under enterprise's names."""
        from ..model.enterprise_signals import all_parameters

        parameters = [item for signal in self.pta.pulsarmodels[0].signals for item in all_parameters(signal)]
        return {parameter.name: parameter.value for parameter in parameters if hasattr(parameter, "value")}

    def _name_backends(self, flag: str) -> None:
        """Give the pulsar the model's backends, so that the outputs have them too."""
        with naming(self.setup.pulsar.name):
            backends = self.setup.backends()
        self.setup = replace(self.setup, pulsar=replace(self.setup.pulsar, backend_flags=backends))
        if count := int(np.sum(backends == "")):
            self.notes.append(
                f"The flag -{flag.removeprefix('-')} is missing on {count_of(count, 'TOA')}. They form one "
                "more backend, which has no name."
            )

    def _build(self) -> Any:
        from enterprise.signals import signal_base

        pulsar, signals = self.setup.pulsar, []
        for term in self.terms:
            with naming(f"{pulsar.name}, {term.name}"):
                signals += term.signals(self.setup)
        return signal_base.PTA([signal_base.SignalCollection(signals)(pulsar)])

    def _check_parameter_names(self) -> None:
        known, pulsar = self.setup.made, self.setup.pulsar.name
        if unknown := [name for name in self.setup.parameters if name not in known]:
            advice = did_you_mean(unknown[0], known) or f"It has {some_of(known, limit=12)}."
            raise InputError(f"{pulsar}, {PARAMETERS}: The model has no parameter {unknown[0]!r}. {advice}")


def standard_pta(pulsar: Any, options: Mapping[str, Any]) -> Any:
    """The enterprise PTA of the `NoiseModel` of these options."""
    return NoiseModel(pulsar, options).pta


def _chosen_model(pulsar: Any, given: Mapping[str, Any], changes: Sequence[ModelTable]) -> dict[str, Any]:
    model = merged(DEFAULT_MODEL, *changes)
    decided = "dm_gp" in model or given.keys() & {"dm_noise", "dm_frequencies"}
    if not decided and needs_dm_noise(pulsar):
        log.info("%s has no DMX, so the model includes DM noise (--no-dm-noise leaves it out).", pulsar.name)
        model["dm_gp"] = {}
    model = with_options(model, given)
    if given.get("epoch_outliers") and model["ecorr"] is False:
        model["ecorr"] = {"log10_ecorr": NEGLIGIBLE_LOG10_ECORR}
    return model


def _white_noise_values(setup: PulsarSetup, noise: Mapping[str, Any]) -> dict[str, Value]:
    prefix = f"{setup.pulsar.name}_"
    needed = [prefix + name for name, is_white in setup.made.items() if is_white]
    spelled = {name.replace("_basis_ecorr_", "_"): value for name, value in noise.items()}
    if missing := [name for name in needed if name not in spelled]:
        stem = missing[0].rsplit("_", 1)[0]
        advice = "Add it, or let the white noise vary."
        if missing[0].endswith("_ecorr"):
            advice = "Add it, or use --no-ecorr."
        elif missing[0].endswith("equad") and {f"{stem}_t2equad", f"{stem}_tnequad"} & set(spelled):
            advice = "It has the other EQUAD convention: choose that one with --equad."
        more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise InputError(f"The noise file has no {missing[0]}{more}. {advice}")
    if lists := [name for name in needed if np.ndim(spelled[name])]:
        raise InputError(f"{lists[0]} is a list in the noise file; it must be one number.")
    return {name.removeprefix(prefix): float(spelled[name]) for name in needed}
