"""From a PTA's signals to plain terms.

What a parameter controls is read from the signal that holds it, never from its name. A formula is taken
over only if it is one of enterprise's own and reproduces the signal's output; any other signal is called.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from enterprise.signals import gp_priors, gp_signals, signal_base, white_signals

from ...._per_toa import mismatched
from ...._types import FloatArray
from ....errors import InputError
from . import enterprise_signals as signals
from . import validation
from .known_priors import known_prior, log_linear
from .known_shapes import chromatic_basis, known_delay
from .parameters import Parameters
from .terms import (
    DM_DELAY,
    NO_PRIOR,
    BlackBox,
    EcorrTerm,
    FlatTerm,
    LinearDelay,
    ProcessTerm,
    PulsarModel,
    WhiteTerm,
)
from .white_variance import WhiteVariance

log = logging.getLogger(__name__)

_LOG_LINEAR = (gp_priors.powerlaw, gp_priors.powerlaw_genmodes, gp_priors.free_spectrum)


class PulsarSignals(NamedTuple):
    """What a PTA holds of one pulsar."""

    name: str
    signals: list[Any]
    residuals: FloatArray

    @classmethod
    def of(cls, pta: Any) -> list["PulsarSignals"]:
        if not isinstance(pta, signal_base.PTA):
            raise InputError(
                f"Expected an enterprise PTA or a likelihood of this package, but got {type(pta).__name__}. "
                "Build one with signal_base.PTA([model(pulsar)])."
            )
        pulsars = zip(pta.pulsars, pta.pulsarmodels, pta.get_residuals(), strict=True)
        return [cls(str(name), list(model.signals), residuals) for name, model, residuals in pulsars]

    def free_parameters(self) -> list[Any]:
        return signals.free_parameters(self.signals)


def read_model(pta: Any) -> PulsarModel:
    """Read the enterprise PTA of one pulsar. Raises `InputError` if it cannot be sampled."""
    pulsars = PulsarSignals.of(pta)
    require_one_pulsar(len(pulsars))
    return read_signals(pulsars[0])


def require_one_pulsar(count: int) -> None:
    if count != 1:
        raise InputError(
            f"This PTA holds {count} pulsars, and this function takes one pulsar at a time. Pass "
            "signal_base.PTA([pta.pulsarmodels[i]]) for each. Gibbs takes a whole array."
        )


def read_signals(pulsar: PulsarSignals) -> PulsarModel:
    return _SignalReader(pulsar).model


class _SignalReader:
    """Builds `model`, one signal at a time."""

    def __init__(self, pulsar: PulsarSignals) -> None:
        found = pulsar.signals
        self.pulsar: Any = signals.pulsar_of(found)
        if self.pulsar is None:
            raise InputError("This model has no white noise. Add white_signals.MeasurementNoise to it.")
        coefficients = {vector.name for signal in found for vector in signals.coefficient_parameters(signal)}
        self.parameters = Parameters(pulsar.free_parameters(), coefficients)
        for signal in found:
            signals.forget_constants(signal)
            self.parameters.note_constants(signals.all_parameters(signal))
        residuals = np.array(pulsar.residuals, dtype=float)
        errors, times = np.array(self.pulsar.toaerrs, dtype=float), np.array(self.pulsar.toas, dtype=float)
        self.model = PulsarModel(self.parameters, self.pulsar, residuals, errors, times)
        self.model.mismatched = mismatched(self.pulsar)
        self.toa_count = residuals.size
        for wideband in filter(None, map(signals.wideband_of, found)):
            self._add_dm_rows(wideband)
        validation.check_data(self.model)
        for signal in found:
            self._read(signal)
            self.model.warnings += validation.signal_warnings(signal, self.model)
        validation.check_signals_are_finite(self.model)
        validation.check_every_row_has_noise(self.model)

    def _read(self, signal: Any) -> None:
        if wideband := signals.wideband_of(signal):
            self._read_wideband(signal, wideband)
            return
        if signal.signal_type == "white noise":
            self._read_white(signal)
        elif signal.signal_type in ("basis", "common basis"):
            self._read_basis(signal)
        elif signal.signal_type != "deterministic":
            raise InputError(
                f"Cannot sample the signal {signal.name}: its type {signal.signal_type!r} is unknown."
            )
        indices = self.parameters.indices(signal.params)
        if np.ndim(signals.delay_of(signal, self._typical_params())) and not signals.coefficient_parameters(
            signal
        ):
            self._read_delay(signal, indices)
        if signals.has_signal_prior(signal):
            self.parameters.add_prior(indices, signal.get_logsignalprior)

    def _read_delay(self, signal: Any, indices: list[int]) -> None:
        delay = self._black_box(
            signal, indices, lambda params: self._padded(signals.delay_of(signal, params))
        )
        formula = signals.delay_formula(signal) if indices else None
        known = known_delay(delay, formula, self.parameters, self.pulsar) if formula else None
        self.model.delays.append(known or delay)
        if indices and not known:
            self.model.general_path_reasons.append(f"{signal.name} is a deterministic signal")

    def _read_white(self, signal: Any) -> None:
        if (kernel := signals.kernel_epochs(signal)) is not None:
            self._read_kernel_ecorr(signal, kernel)
            return
        variance = signals.variance_of(signal, self._typical_params())
        if isinstance(variance, gp_signals.MarginalizingNmat):
            self._add_flat(np.array(variance.Mmat, dtype=float), in_basis=False)
        elif not (isinstance(variance, np.ndarray) and variance.ndim == 1):
            raise InputError(
                f"Cannot sample the signal {signal.name}: it correlates the white noise of TOAs in a way "
                "other than ECORR. Write it as a gp_signals.BasisGP."
            )
        elif terms := self._white_terms(signal, variance):
            self.model.white += terms
        else:
            indices = self.parameters.indices(signal.params)
            self.model.black_box_white.append(
                self._black_box(
                    signal, indices, lambda params: self._padded(signals.variance_of(signal, params))
                )
            )
            self.model.general_path_reasons.append(f"{signal.name} has its own white-noise formula")

    def _white_terms(self, signal: Any, variance: FloatArray) -> list[WhiteTerm] | None:
        """The signal as EFAC and EQUAD terms, if those reproduce its `variance`."""
        terms = []
        known = white_signals.efac_ndiag, white_signals.combined_ndiag, white_signals.tnequad_ndiag
        for mask, formula in signals.white_formulas(signal) or []:
            arguments = formula.arguments
            if not formula.is_one_of(*known) or any(
                np.ndim(a) or getattr(a, "size", 0) for a in arguments.values()
            ):
                return None
            equad = arguments.get("log10_t2equad", arguments.get("log10_tnequad", -math.inf))
            indices = self.parameters.index(arguments.get("efac", 1.0)), self.parameters.index(equad)
            terms.append(
                WhiteTerm(self._padded(mask), *indices, not formula.is_one_of(white_signals.tnequad_ndiag))
            )
        if not terms:
            return None
        ours = WhiteVariance(terms, [], self.model.errors).variances(self.parameters.typical())
        return terms if np.allclose(ours, self._padded(variance), rtol=1e-10, atol=0) else None

    def _read_kernel_ecorr(self, signal: Any, kernel: list[tuple[Any, list[Any]]]) -> None:
        covered = np.zeros(self.toa_count, dtype=int)
        for parameter, epochs in kernel:
            # enterprise too ignores an epoch of one TOA.
            rows = [np.asarray(epoch, dtype=np.int64) for epoch in epochs if len(epoch) > 1]
            self.model.basis_terms.append(
                EcorrTerm(rows, self.parameters.index(parameter), combine=False, in_basis=False)
            )
            for epoch in rows:
                covered[epoch] += 1
        if covered.max() > 1:
            log.warning(
                "The selections of %s overlap. Here their ECORR terms add up; enterprise's own likelihood "
                "does that only for EcorrBasisModel, or for separate signals with method='sparse'.",
                signal.name,
            )

    def _read_basis(self, signal: Any) -> None:
        basis = signals.basis_of(signal, self._typical_params())
        if basis is None:
            return
        if not np.isfinite(basis).all():
            row, column = np.argwhere(~np.isfinite(basis))[0]
            advice = validation.advice_if_not_finite(self.pulsar)
            raise InputError(
                f"{signal.name}: column {column} of its basis is not finite at TOA {row}. {advice}"
            )
        prior = signals.prior_of(signal, self._typical_params())
        reported = [
            s for v in signals.coefficient_parameters(signal) for s in self.parameters.indices_named(v.name)
        ]
        basis_indices = self.parameters.indices(signal.basis_params)
        indices = self.parameters.indices(signal.params)
        combine = bool(getattr(signal, "basis_combine", False)) and not reported and not basis_indices

        def placement(columns: slice) -> dict[str, Any]:
            return {"combine": combine, "in_basis": not reported, "coefficient_indices": reported[columns]}

        whole = slice(0, basis.shape[1])
        if not indices and prior.ndim < 2 and np.all(prior >= NO_PRIOR):
            self._add_flat(basis, **placement(whole))
            return
        formulas = list(signals.prior_formulas(signal))
        terms = [
            self._known_term(signal, basis[:, cut], cut, formula, placement(cut))
            for cut, formula in formulas
            if prior.ndim == 1
        ]
        if terms and all(terms) and not basis_indices:
            self.model.basis_terms += filter(None, terms)
            return
        varying = self._black_box(
            signal, basis_indices, lambda params: self._padded(signals.basis_of(signal, params))
        )
        chromatic = chromatic_basis(varying, self.parameters, self.pulsar)
        if chromatic and len(terms) == 1 and isinstance(terms[0], ProcessTerm):
            self.model.basis_terms.append(replace(terms[0], basis=chromatic))
            return
        prior_names = getattr(signal, "prior_params", signal.params)
        prior_indices = sorted(
            {*self.parameters.indices(prior_names), *(set(indices) - set(basis_indices)), *basis_indices}
        )
        own = self._black_box(signal, prior_indices, lambda params: signals.prior_of(signal, params))
        known = None
        if len(formulas) == 1 and not basis_indices:
            known = known_prior(own, formulas[0][1], signals.prior_labels(signal)[0], self.parameters)
        self.model.basis_terms.append(
            ProcessTerm(
                varying if basis_indices else self._padded(basis),
                known or own,
                basis.shape[1],
                signal.name,
                diagonal=prior.ndim < 2,
                **placement(whole),
            )
        )
        if indices and not known:
            cause = "a basis that depends on a parameter" if basis_indices else "its own prior formula"
            self.model.general_path_reasons.append(
                f"{signal.name} has {'a non-diagonal prior' if prior.ndim == 2 else cause}"
            )

    def _known_term(
        self,
        signal: Any,
        basis: FloatArray,
        columns: slice,
        formula: signals.Formula,
        placement: dict[str, Any],
    ) -> EcorrTerm | ProcessTerm | None:
        """These columns as ECORR or as a process with a log-linear prior, if they are either."""

        def variances(values: FloatArray) -> FloatArray:
            return signals.prior_of(signal, self.parameters.as_dict(values))[columns]

        if formula.is_one_of(gp_signals.ecorr_basis_prior) and "log10_ecorr" in formula.arguments:
            index = self.parameters.index(formula.arguments["log10_ecorr"])
            values = self.parameters.typical()
            if (
                np.allclose(variances(values), 100.0 ** values[index], atol=0)
                and ((basis == 0) | (basis == 1)).all()
            ):
                return EcorrTerm([np.flatnonzero(column) for column in basis.T], index, **placement)
        if not formula.is_one_of(*_LOG_LINEAR):
            return None
        indices = self.parameters.indices(formula.arguments.values())
        if (prior := log_linear(variances, indices, self.parameters)) is None:
            return None
        return ProcessTerm(self._padded(basis), prior, basis.shape[1], signal.name, **placement)

    def _add_flat(self, basis: FloatArray, **placement: Any) -> None:
        """An SVD makes every column dense. Only the span matters, so use the design matrix it came from."""
        sparse = basis
        design = np.asarray(self.pulsar.Mmat, dtype=float)
        if design.shape == basis.shape and np.count_nonzero(design) < np.count_nonzero(basis):
            outside = design - basis @ (basis.T @ design)
            if np.all(np.abs(outside).max(axis=0) <= 1e-10 * np.abs(design).max(axis=0)):
                sparse = design
        self.model.basis_terms.append(FlatTerm(self._padded(basis), self._padded(sparse), **placement))

    def _add_dm_rows(self, wideband: signals.Wideband) -> None:
        model, none = self.model, np.full(self.toa_count, np.nan)
        model.observed = np.concatenate([model.observed, DM_DELAY * wideband.offsets])
        model.errors = np.concatenate([model.errors, DM_DELAY * wideband.errors])
        model.times = np.tile(model.times, 2)
        model.dm_table = {
            "kind": np.repeat(["toa", "dm"], self.toa_count),
            "dm": np.concatenate([none, wideband.measured]),
            "dm_error": np.concatenate([none, wideband.errors]),
        }

    def _read_wideband(self, signal: Any, wideband: signals.Wideband) -> None:
        """enterprise folds the DM measurements into a prior on DMX. As data, each can be an outlier."""
        basis, count = self._padded(signal.get_basis(self._typical_params())), self.toa_count
        for column, rows in wideband.windows:
            basis[count:, column] = rows * DM_DELAY * np.sign(basis[:count, column].sum())
        self.model.basis_terms.append(FlatTerm(basis, basis, combine=False))
        if np.max(sum(rows.astype(int) for rows, _, _ in wideband.noise)) > 1:
            raise InputError(
                f"Cannot sample {signal.name}: its DMEFAC selections overlap. Make them disjoint."
            )
        for rows, efac, equad in wideband.noise:
            indices = (
                self.parameters.index(efac),
                self.parameters.index(-math.inf if equad is None else equad),
            )
            self.model.white.append(WhiteTerm(np.roll(self._padded(rows), count), *indices, unit=DM_DELAY))
        if wideband.jumps:
            jumps = [self.parameters.index(jump) for _, jump in wideband.jumps]
            shapes = np.array([-DM_DELAY * np.roll(self._padded(rows), count) for rows, _ in wideband.jumps])
            free = self.parameters.indices(jump for _, jump in wideband.jumps)
            self.model.delays.append(LinearDelay.of(signal.name, free, shapes, lambda values: values[jumps]))

    def _typical_params(self) -> dict[str, Any]:
        return self.parameters.as_dict(self.parameters.typical())

    def _black_box(
        self, signal: Any, indices: list[int], method: Callable[[dict[str, Any]], FloatArray]
    ) -> BlackBox:
        return BlackBox(indices, lambda values: method(self.parameters.as_dict(values)), signal.name)

    def _padded(self, array: Any) -> Any:
        """An array over the TOAs, with zeros for the DM measurements if there are any."""
        array = np.asarray(array)
        return (
            array if len(array) == self.model.observed.size else np.concatenate([array, np.zeros_like(array)])
        )
