"""A pulsar's model as plain terms, which no longer depend on how enterprise wrote them.

A term refers to a parameter by its index in `values`, the vector of all parameters (see `parameters.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._text import listing
from ...._types import BoolArray, FloatArray, IntArray, Table
from .parameters import Parameters

#: Seconds of delay at 1400 MHz for each pc/cm^3. DM measurements are held in this form, beside the TOAs.
DM_DELAY = 1 / (2.41e-4 * 1400.0**2)
#: A prior variance of this much or more stands for a flat prior. enterprise writes that as 1e40.
NO_PRIOR = 1e30
#: The relative error up to which a formula of ours may take the place of a signal's own.
FORMULA_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Varying:
    """A quantity that is computed from the values at `indices`."""

    indices: list[int]
    compute: Callable[[FloatArray], FloatArray]
    #: The name of the enterprise signal.
    signal: str


class BlackBox(Varying):
    """One that only the PTA's own methods can compute."""

    def is_reproduced_by(
        self,
        formula: Callable[[FloatArray], FloatArray],
        parameters: Parameters,
        size_of: Callable[[FloatArray], Any],
    ) -> bool:
        """Whether the two agree at three places across the priors, relative to `size_of` the result."""
        for position in (0.13, 0.5, 0.81):
            values = parameters.typical(position)
            with np.errstate(all="ignore"):
                expected = self.compute(values)
                if not np.all(np.abs(formula(values) - expected) <= FORMULA_TOLERANCE * size_of(expected)):
                    return False
        return True


@dataclass(frozen=True)
class LinearDelay(Varying):
    """A sum of fixed shapes, such as the solar wind's, whose coefficients depend on the values."""

    shapes: FloatArray  # (shapes, n)
    coefficients: Callable[[FloatArray], FloatArray]

    @classmethod
    def of(
        cls,
        signal: str,
        indices: list[int],
        shapes: FloatArray,
        coefficients: Callable[[FloatArray], FloatArray],
    ) -> "LinearDelay":
        return cls(indices, lambda values: coefficients(values) @ shapes, signal, shapes, coefficients)


@dataclass(frozen=True)
class ChromaticBasis(Varying):
    """Fixed columns times (1400 MHz / radio frequency)^index, where the index is the one parameter."""

    achromatic: FloatArray  # (n, columns)
    scales: Callable[[FloatArray], FloatArray]

    @classmethod
    def of(cls, basis: Varying, achromatic: FloatArray, log_ratios: FloatArray) -> "ChromaticBasis":
        def scales(values: FloatArray) -> FloatArray:
            return np.exp(values[basis.indices[0]] * log_ratios)

        return cls(
            basis.indices,
            lambda values: achromatic * scales(values)[:, None],
            basis.signal,
            achromatic,
            scales,
        )


@dataclass(frozen=True)
class WhiteTerm:
    """Adds EFAC^2 (sigma^2 + (unit EQUAD)^2) to the variance of `rows`.

    `efac` and `log10_equad` are parameter indices. Without `scales_errors`, sigma^2 is left out.
    """

    rows: BoolArray
    efac: int
    log10_equad: int
    scales_errors: bool = True
    unit: float = 1.0


@dataclass(frozen=True)
class LogLinear:
    """Prior variances exp(offsets + slopes @ values[indices]): power laws, free spectra and constants."""

    indices: list[int]
    offsets: FloatArray  # (columns,)
    slopes: FloatArray  # (columns, indices)

    def compute(self, values: FloatArray) -> FloatArray:
        return np.exp(self.offsets + self.slopes @ values[self.indices])


@dataclass(frozen=True)
class TProcess(Varying):
    """A power law, with the variance at each frequency multiplied by an alpha of its own.

    In the adaptive form only one frequency has an alpha, and a parameter may choose which.
    """

    power_law: LogLinear
    #: The indices of the alphas, and that of the parameter that chooses their frequency if there is one.
    alphas: list[int]
    choice: list[int]
    #: The columns that the alphas multiply, two each.
    scaled_columns: Callable[[FloatArray], slice]

    @classmethod
    def of(
        cls,
        prior: Varying,
        power_law: LogLinear,
        alphas: list[int],
        choice: list[int],
        scaled_columns: Callable[[FloatArray], slice],
    ) -> "TProcess":
        twice = np.repeat(alphas, 2)

        def variances(values: FloatArray) -> FloatArray:
            phi = power_law.compute(values)
            phi[scaled_columns(values)] *= values[twice]
            return phi

        return cls(prior.indices, variances, prior.signal, power_law, alphas, choice, scaled_columns)


@dataclass(frozen=True, kw_only=True)
class BasisTerm:
    """Some columns of T, with the prior on their coefficients."""

    #: Whether a column that equals an earlier one is the same column of T, as enterprise's `combine` says.
    combine: bool = True
    #: Whether `pta.get_basis` includes these columns.
    in_basis: bool = True
    #: With enterprise's `coefficients=True`, the parameters that report these columns' coefficients.
    coefficient_indices: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class FlatTerm(BasisTerm):
    """Columns whose coefficients have a flat prior, such as the timing model's."""

    basis: FloatArray
    sparse_basis: FloatArray  # the same span, from before any SVD


@dataclass(frozen=True)
class EcorrTerm(BasisTerm):
    """ECORR: an indicator column for each epoch, whose coefficient has the variance 10^(2 log10_ecorr)."""

    rows: list[IntArray]
    log10_ecorr: int


@dataclass(frozen=True)
class ProcessTerm(BasisTerm):
    """Any other Gaussian process."""

    basis: FloatArray | Varying
    prior: LogLinear | Varying
    size: int  # the number of columns
    #: The name of the enterprise signal.
    signal: str
    diagonal: bool = True

    def basis_at(self, values: FloatArray) -> FloatArray:
        return self.basis.compute(values) if isinstance(self.basis, Varying) else self.basis

    @property
    def indices(self) -> list[int]:
        """The parameters of the prior and of the basis."""
        if not isinstance(self.basis, Varying):
            return self.prior.indices
        return sorted({*self.prior.indices, *self.basis.indices})


@dataclass
class PulsarModel:
    """observed - delays = T b + r. With wideband data, the DM measurements follow the TOAs."""

    parameters: Parameters
    pulsar: Any
    observed: FloatArray
    errors: FloatArray
    times: FloatArray
    white: list[WhiteTerm] = field(default_factory=list)
    black_box_white: list[BlackBox] = field(default_factory=list)
    basis_terms: list[BasisTerm] = field(default_factory=list)
    delays: list[Varying] = field(default_factory=list)
    #: For wideband data, the further columns of a result's table.
    dm_table: Table = field(default_factory=dict)
    #: Why the sampler has to call the PTA's own methods. There are no reasons on the fast path.
    general_path_reasons: list[str] = field(default_factory=list)
    #: The pulsar's per-TOA attributes that do not belong to its TOAs.
    mismatched: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def flat_terms(self) -> list[FlatTerm]:
        return [term for term in self.basis_terms if isinstance(term, FlatTerm)]

    @property
    def ecorr_terms(self) -> list[EcorrTerm]:
        return [term for term in self.basis_terms if isinstance(term, EcorrTerm)]

    @property
    def processes(self) -> list[ProcessTerm]:
        return [term for term in self.basis_terms if isinstance(term, ProcessTerm)]

    @property
    def varying_bases(self) -> list[Varying]:
        return [process.basis for process in self.processes if isinstance(process.basis, Varying)]

    def delays_of(self, indices: list[int]) -> list[Varying]:
        """The delays that depend on any of these parameters."""
        return [delay for delay in self.delays if set(delay.indices) & set(indices)]

    def flat_basis(self) -> FloatArray:
        """All columns that have a flat prior, (n, columns), each scaled to a largest entry of one."""
        empty = np.zeros((self.observed.size, 0))
        return peak_scaled(np.hstack([empty, *(term.sparse_basis for term in self.flat_terms)]))

    def residuals(self, values: FloatArray) -> FloatArray:
        """The data less the deterministic signals."""
        return self.observed - sum(delay.compute(values) for delay in self.delays)

    def describe_non_finite(self, values: FloatArray) -> str:
        """Name the first signal that is not finite at these values. The text is empty if there is none."""
        terms = [("delay", delay) for delay in self.delays] + [("variance", n) for n in self.black_box_white]
        for process in self.processes:
            own = {"basis": process.basis, "prior": process.prior}
            terms += [(what, term) for what, term in own.items() if isinstance(term, Varying)]
        for what, term in terms:
            with np.errstate(all="ignore"):
                computed = term.compute(values)
            # An infinite prior variance only means that there is no prior.
            if (bad := np.isnan(computed) if what == "prior" else ~np.isfinite(computed)).any():
                place = f"{'column' if what == 'prior' else 'TOA'} {np.argwhere(np.atleast_1d(bad))[0, 0]}"
                point = listing((f"{self.parameters.names[s]} = {values[s]:.6g}" for s in term.indices), 8)
                return f"The {what} of the signal {term.signal} is not finite at {place}" + (
                    f", with {point}" if point else ""
                )
        return ""


def peak_scaled(matrix: FloatArray) -> FloatArray:
    """Divide each column by its largest entry. Unlike an SVD, that keeps the zeros."""
    return matrix / np.maximum(np.abs(matrix).max(axis=0, initial=0), np.finfo(float).tiny)
