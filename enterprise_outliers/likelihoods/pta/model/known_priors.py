"""Recognising the priors of Gaussian processes that the sweep can compute without enterprise.

As elsewhere, a formula is taken over only if it reproduces the signal's own output.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from enterprise.signals import gp_priors

from ...._types import FloatArray
from .enterprise_signals import Formula
from .known_kernel import KnownKernel, Lags
from .parameters import Parameters
from .terms import FORMULA_TOLERANCE, BlackBox, LogLinear, TProcess

_SMOOTH, _PERIODIC = ("log10_sigma", "log10_ell"), ("log10_p", "log10_gam_p")
_BANDS = ("log10_ell2", "log10_alpha_wgt")
#: enterprise_extensions' kernels, with their arguments.
_KERNELS = {
    "se_dm_kernel": _SMOOTH,
    "periodic_kernel": _SMOOTH + _PERIODIC,
    "sf_kernel": _SMOOTH + _BANDS,
    "tf_kernel": _SMOOTH + _PERIODIC + _BANDS,
}


def known_prior(
    prior: BlackBox, formula: Formula, labels: Any, parameters: Parameters
) -> LogLinear | TProcess | KnownKernel | None:
    """`prior`, if it is a t-process or one of enterprise_extensions' kernels. `labels` are its basis's."""
    function = formula.function
    extension = (
        function.__name__ if function and function.__module__ == "enterprise_extensions.gp_kernels" else ""
    )
    known: LogLinear | TProcess | KnownKernel | None = None
    if formula.is_one_of(gp_priors.t_process, gp_priors.t_process_adapt):
        known = _t_process(prior, formula, parameters)
    elif extension == "dmx_ridge_prior":
        known = log_linear(prior.compute, prior.indices, parameters)
    elif extension in _KERNELS:
        known = _kernel(prior, formula, _KERNELS[extension], labels, parameters)
    return known if known and prior.is_reproduced_by(known.compute, parameters, _variances) else None


def log_linear(
    variances: Callable[[FloatArray], FloatArray], indices: list[int], parameters: Parameters
) -> LogLinear | None:
    """The function `variances` of the parameters `indices`, if its logarithm is linear in them."""

    def logarithms(values: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(variances(values))

    values, elsewhere = parameters.typical(), parameters.typical(0.8)
    centre = logarithms(values)
    if not np.isfinite(centre).all():
        return None
    slopes = np.zeros((centre.size, len(indices)))
    for position, index in enumerate(indices):
        slopes[:, position] = logarithms(values + (np.arange(values.size) == index)) - centre
    prior = LogLinear(indices, centre - slopes @ values[indices], slopes)
    agrees = np.allclose(
        np.log(prior.compute(elsewhere)), logarithms(elsewhere), rtol=0, atol=FORMULA_TOLERANCE
    )
    return prior if agrees else None


def _t_process(prior: BlackBox, formula: Formula, parameters: Parameters) -> TProcess | None:
    arguments, size = formula.arguments, prior.compute(parameters.typical()).size
    alphas = parameters.indices([arguments.get("alphas", arguments.get("alphas_adapt"))])
    frequency = arguments.get("nfreq")
    choice = parameters.indices([frequency])
    if len(alphas) != (size / 2 if frequency is None else 1):
        return None

    def without_alphas(values: FloatArray) -> FloatArray:
        values = values.copy()
        values[alphas] = 1.0
        return prior.compute(values)

    def scaled_columns(values: FloatArray) -> slice:
        if frequency is None:
            return slice(0, size)
        first = 2 * round(values[choice[0]] if choice else getattr(frequency, "value", frequency))
        return slice(first, first + 2)

    power_law = log_linear(without_alphas, sorted(set(prior.indices) - {*alphas, *choice}), parameters)
    return TProcess.of(prior, power_law, alphas, choice, scaled_columns) if power_law else None


def _kernel(
    prior: BlackBox, formula: Formula, keys: tuple[str, ...], labels: Any, parameters: Parameters
) -> KnownKernel | None:
    free, fixed = parameters.free_and_fixed({key: formula.arguments.get(key) for key in keys})
    if sorted(set(free.values())) != prior.indices or not all(map(np.isscalar, fixed.values())):
        return None
    times = np.asarray(labels["avetoas"] if _BANDS[0] in keys else labels, dtype=float)
    frequencies = np.asarray(labels["avefreqs"], dtype=float) if _BANDS[0] in keys else np.zeros(times.size)
    return KnownKernel(prior, Lags.of(times, frequencies), fixed, free)


def _variances(prior: FloatArray) -> FloatArray:
    return np.diag(prior) if prior.ndim == 2 else prior
