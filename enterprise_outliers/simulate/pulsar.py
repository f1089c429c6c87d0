"""Residuals on the TOAs of a real pulsar, from plain formulas and with no timing package."""

import logging
import math
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from .._types import FloatArray
from ..errors import InputError
from ..io.pulsars.feather import write_feather
from ..io.pulsars.timed_pulsar import as_pulsar
from ..likelihoods.base import digest
from ..likelihoods.enterprise_pta import PTALikelihood
from ..likelihoods.pta.model.description import spin_period
from ..likelihoods.pta.noise.default_priors import DefaultRanges
from ..likelihoods.pta.noise.ecorr import find_epochs
from ..likelihoods.pta.noise.model_file import NoiseModelFile
from ..likelihoods.pta.noise.options import recorded_options
from ..likelihoods.pta.noise.process import FourierProcess
from ..likelihoods.pta.noise.standard import NoiseModel
from ..likelihoods.pta.noise.tables import merged
from ..likelihoods.pta.noise.term import NoiseTerm
from .added_terms import AddedTerm
from .clipping import Clipping
from .epochs import EpochIndex
from .injection import Injection, NoiseDraw
from .simulator import Simulator, Truth
from .truth import AllowedValues, fits, stated_values

log = logging.getLogger(__name__)

_YEAR = 365.25 * 86400
_CHROMATIC_INDEX = {"red_noise": 0, "dm_gp": 2, "chrom_gp": 4}
_DEFAULTS = {"efac": 1.0, "log10_A": -14.0, "gamma": 13 / 3}
_WIDEBAND_FLAGS = ("pp_dm", "pp_dme")
_ALLOWED_VALUES = {
    ".*log10_(t2equad|tnequad|ecorr|A)": AllowedValues(log_amplitude_below=0),
    ".*_efac": AllowedValues(positive=True),
    ".*gamma": AllowedValues(largest_size=50),
}


class PulsarSimulator(Simulator):
    """Replaces a pulsar's residuals by noise from the standard model, with outliers.

    Args:
        pulsar: what `load_pulsar` returns, or any enterprise pulsar.
        injection: the outliers (default: 5%, from Student's t).
        truth: noise values by enterprise's names or by their last words, as {"efac": 1.1, "log10_ecorr": -7};
            None for a log amplitude means no such noise. The default is EFAC 1, no EQUAD, no ECORR and
            power laws with log10_A = -14 and gamma = 13/3. "prior" draws them anew for each data set.
        model: the options of the noise model, as for `run`: `equad`, `ecorr`, `red_noise`, `dm_noise`,
            `chromatic_noise`, `frequencies`, `dip` and so on. `noise_model` is a TOML file, or its content.
    """

    file_name = "simulated.feather"
    file_unit = (1e6, "_us")
    allowed_values = _ALLOWED_VALUES

    def __init__(
        self, pulsar: Any, injection: Injection | None = None, *, truth: Truth = None, **model: Any
    ) -> None:
        pulsar = as_pulsar(getattr(pulsar, "pulsar", pulsar))
        if any(flag in pulsar.flags for flag in _WIDEBAND_FLAGS):
            log.warning("%s: only the TOAs are simulated; the DM measurements are left out.", pulsar.name)
        flags = {flag: values for flag, values in pulsar.flags.items() if flag not in _WIDEBAND_FLAGS}
        changes = model.pop("noise_model", None) or {}
        if not isinstance(changes, Mapping):
            changes = merged(*NoiseModelFile(changes).changes_for(pulsar.name))
        noise = NoiseModel(replace(pulsar, flags=flags, noisedict={}), model, [changes])
        pulsar = self.pulsar = noise.setup.pulsar
        self.name, self._table = pulsar.name, noise.table()
        if any(getattr(term, "spectrum", "") == "spectrum" for term in noise.terms):
            raise InputError(
                "Red noise can be simulated as a power law only. Use --red-noise powerlaw or none."
            )
        self._priors, self._ranges, self._options = noise.pta.params, noise.setup.ranges, model
        for note in noise.notes:
            log.info("%s: %s", self.name, note)
        names = [prior.name for prior in self._priors]
        self._fixed = noise.fixed_values()
        self._power_laws = [
            term for term in noise.terms if isinstance(term, FourierProcess) and _has_formula(term)
        ]
        self._added_terms = [AddedTerm(term, noise.setup) for term in noise.terms if not _has_formula(term)]
        added_names = [name for term in self._added_terms for name in term.parameter_names]
        self._model = recorded_options(model) | {"dm_noise": bool(self._table["dm_gp"])}
        self._model |= {"terms": self._table} if changes else {}

        self._backends, self._backend_of = np.unique(noise.setup.backends(), return_inverse=True)
        labels = np.full(pulsar.toas.size, -1)
        by_backend = (np.flatnonzero(self._backend_of == number) for number in range(self._backends.size))
        for label, rows in enumerate(rows for own in by_backend for rows in find_epochs(pulsar.toas, own)):
            labels[rows] = label
        self.table = {"index": np.arange(labels.size), "mjd": pulsar.stoas / 86400}
        self.table |= {"freq_mhz": pulsar.freqs, "backend": pulsar.backend_flags}

        usual = {key: value for key, value in _DEFAULTS.items() if any(fits(key, name) for name in names)}
        super().__init__(
            injection or Injection(),
            truth,
            defaults=dict.fromkeys(names, -math.inf) | stated_values(usual, names, _ALLOWED_VALUES),
            width=pulsar.spin_period or spin_period(pulsar),
            epochs=EpochIndex(labels),
            clipping=Clipping(pulsar.toas, pulsar.toaerrs, self._backend_of, pulsar.Mmat),
        )
        if self.truth is not None:
            for name in added_names:
                if self.truth[name] == -math.inf and not name.endswith("log10_A"):
                    raise InputError(
                        f"{name} has no default true value. Give one in truth (--truth NAME=VALUE)."
                    )

    def as_stored(self, settings: Mapping[str, Any]) -> "PulsarSimulator":
        """A study of a release whose priors did not widen goes on with the paper's."""
        if not settings or not self._ranges.reason or "the default priors" in settings:
            return self
        log.warning("%s: the stored trials have the paper's priors, and so the new ones do.", self.name)
        earlier, noise = copy(self), NoiseModel(self.pulsar, self._options, ranges=DefaultRanges())
        earlier._table, earlier._priors, earlier._ranges = noise.table(), noise.pta.params, DefaultRanges()
        return earlier

    def analysis_settings(self) -> dict[str, Any]:
        return {"epoch_outliers": True} if self.injection.law == "epochs" else {}

    def identifiable(self, parameters: Mapping[str, float]) -> dict[str, float]:
        absent = [
            name for name, value in parameters.items() if name.endswith("log10_A") and value == -math.inf
        ]
        indices = {name.removesuffix("log10_A") + "gamma" for name in absent}
        return {name: value for name, value in parameters.items() if name not in indices}

    def draw_parameters(self, rng: Generator) -> dict[str, float]:
        return {prior.name: float(prior.get_ppf(rng.random())) for prior in self._priors}

    def draw_noise(self, rng: Generator, parameters: Mapping[str, float]) -> NoiseDraw:
        parameters = {**self._fixed, **parameters}

        def by_toa(kind: str) -> FloatArray:
            names = ("_".join(filter(None, (self.name, backend, kind))) for backend in self._backends)
            return np.array([parameters.get(name, -math.inf) for name in names])[self._backend_of]

        errors, efac = self.pulsar.toaerrs, by_toa("efac")
        if self._table["white_noise"]["equad"] == "t2":
            sigma = efac * np.hypot(errors, 10 ** by_toa("log10_t2equad"))
        else:
            sigma = np.hypot(efac * errors, 10 ** by_toa("log10_tnequad"))
        smooth = np.zeros(errors.size)
        for process in self._power_laws:
            log10_a, gamma = (parameters[f"{self.name}_{process.name}_{key}"] for key in ("log10_A", "gamma"))
            delay, index = (
                self._power_law(rng, process.frequencies, log10_a, gamma),
                _CHROMATIC_INDEX[process.kind],
            )
            smooth += delay * (1400 / self.pulsar.freqs) ** index if index else delay
        for term in self._added_terms:
            smooth += term.draw(rng, parameters)
        return NoiseDraw(
            smooth, sigma, 10 ** by_toa("log10_ecorr")[self.epochs.first_rows], np.zeros(errors.size)
        )

    def _power_law(self, rng: Generator, count: int, log10_a: float, gamma: float) -> FloatArray:
        """A sum of waves at multiples of 1 / span, with the power A^2 / (12 pi^2) (f yr)^-gamma yr^3."""
        times = self.pulsar.toas - self.pulsar.toas.min()
        frequencies = np.arange(1, count + 1) / times.max()
        power = 100**log10_a / (12 * np.pi**2) * (frequencies * _YEAR) ** -gamma * _YEAR**3
        sines, cosines = np.sqrt(power / times.max()) * rng.standard_normal((2, frequencies.size))
        phases = 2 * np.pi * np.outer(times, frequencies)
        return np.sin(phases) @ sines + np.cos(phases) @ cosines

    def likelihood(self, values: FloatArray, *, epoch_outliers: bool = False) -> PTALikelihood:
        pulsar = replace(self.pulsar, residuals=values)
        model = NoiseModel(pulsar, {"epoch_outliers": epoch_outliers}, [self._table])
        likelihood = PTALikelihood(model.pta, epoch_outliers=epoch_outliers)
        likelihood.outlier_range = pulsar.spin_period or likelihood.outlier_range or self.injection.width
        return likelihood

    def write_data(self, values: FloatArray, path: Path) -> None:
        write_feather(replace(self.pulsar, residuals=values), path)

    def fingerprint(self) -> dict[str, Any]:
        pulsar = self.pulsar
        data = digest(pulsar.toas, pulsar.toaerrs, pulsar.freqs, self._backend_of, pulsar.Mmat)
        widened = {"the default priors": asdict(self._ranges) | {"reason": ""}} if self._ranges.reason else {}
        return {"the pulsar": data, "the noise model": self._model} | widened


def _has_formula(term: NoiseTerm) -> bool:
    """The usual terms are written out here again, so that a study tests the likelihood's code."""
    if not isinstance(term, FourierProcess):
        # ECORR with backends of its own is refused by `AddedTerm`.
        return term.kind in ("white_noise", "timing_model") or term.table().keys() == {"kind", "log10_ecorr"}
    index = _CHROMATIC_INDEX.get(term.kind)
    on_all_toas = (term.band, term.backend, term.span_days) == (None, None, None) and not term.logf
    return index is not None and getattr(term, "idx", index) == index and on_all_toas
