"""What a result records about a pulsar and its model."""

from collections.abc import Iterable, Set
from typing import Any

import numpy as np

from ...._per_toa import attribute_of
from ...._types import FloatArray, Table
from ...base import digest
from .parameters import Parameters
from .terms import EcorrTerm, FlatTerm, LogLinear, ProcessTerm, PulsarModel, Varying

#: How the names end of the parameters, other than EFACs and the amplitudes of noise, that have `prior_edges`.
OTHER_BOUNDED_NAMES = ("_gamma", "_idx", "n_earth", "_log10_Amp", "_log10_tau", "_t0")


def data_table(model: PulsarModel) -> Table:
    """A row for each datum. With wideband data, each TOA has a second row for its DM measurement."""
    pulsar = model.pulsar
    copies = model.observed.size // len(pulsar.toas)
    site_times = None if "stoas" in model.mismatched else attribute_of(pulsar, "stoas")
    return {
        "index": np.tile(np.arange(len(pulsar.toas)), copies),
        "mjd": np.tile(
            np.asarray(pulsar.toas if site_times is None else site_times, dtype=float) / 86400, copies
        ),
        "freq_mhz": np.tile(np.asarray(pulsar.freqs, dtype=float), copies),
        "backend": np.tile(_backends(pulsar), copies),
        "residual_us": 1e6 * model.observed,
        "error_us": 1e6 * model.errors,
    } | model.dm_table


def epoch_tables(model: PulsarModel, data: Table) -> dict[str, Table]:
    """The ECORR epochs, and the rows of `data` that belong to each."""
    epochs = [rows for term in model.ecorr_terms for rows in term.rows if rows.size]
    sizes = np.array([rows.size for rows in epochs])
    return {
        "epochs": {
            "mjd": np.array([data["mjd"][rows].mean() for rows in epochs]),
            "backend": np.array(["+".join(np.unique(data["backend"][rows])) for rows in epochs]),
            "n_toas": sizes,
        },
        "epoch_members": {"epoch": np.repeat(np.arange(sizes.size), sizes), "row": np.concatenate(epochs)},
    }


def spin_period(pulsar: Any) -> float | None:
    """The spin period in seconds, if the design matrix shows it.

    A feather file has no F0, but one column of the design matrix is a straight line: (t - PEPOCH) / F0.
    """
    times, design = pulsar.toas - np.mean(pulsar.toas), np.asarray(pulsar.Mmat, dtype=float)
    if np.unique(np.round(times / 86400)).size < 4:
        return None
    slopes = times @ design / (times @ times)
    straight = np.abs(slopes) * times.std() > (1 - 1e-8) * design.std(axis=0)
    periods = [abs(slope) for slope in slopes[straight] if 1e-3 < abs(slope) < 1e3]
    return float(f"{periods[0]:.7g}") if len(periods) == 1 else None  # rounded to be the same on any machine


def prior_edges(model: PulsarModel) -> dict[str, tuple[float | None, float | None]]:
    """The prior edges that a posterior should not touch.

    Most lower edges are answers: an amplitude there is nil, a spectrum is white, and an event is brief.
    """
    amplitudes = {term.log10_equad for term in model.white} | {term.log10_ecorr for term in model.ecorr_terms}
    efacs = {term.efac for term in model.white}
    return edges_of(model.parameters, [process.prior for process in model.processes], amplitudes, efacs)


def edges_of(
    parameters: Parameters,
    spectra: Iterable[LogLinear | Varying],
    white_amplitudes: Set[int] = frozenset(),
    efacs: Set[int] = frozenset(),
) -> dict[str, tuple[float | None, float | None]]:
    """The `prior_edges` of these parameters, given what they are."""
    amplitudes = set(white_amplitudes)
    for prior in spectra:
        if isinstance(prior, LogLinear):
            steepest = prior.slopes.max(axis=0, initial=0)
            amplitudes.update(np.array(prior.indices, dtype=int)[np.isclose(steepest, np.log(100))].tolist())
    edges: dict[str, tuple[float | None, float | None]] = {}
    for index, (name, bounds) in enumerate(zip(parameters.names, parameters.priors, strict=True)):
        if not np.isfinite(bounds.high - bounds.low):
            continue
        if index in efacs or name.endswith("_t0"):
            edges[name] = (bounds.low, bounds.high)
        elif index in amplitudes or name.endswith(OTHER_BOUNDED_NAMES):
            edges[name] = (None, bounds.high)
    return edges


def fingerprint(model: PulsarModel) -> dict[str, str]:
    """See `Likelihood.fingerprint`. Stored runs resume only while these keys and values stay the same."""
    parameters, values = model.parameters, model.parameters.typical()
    found = {
        "the number of data": str(model.observed.size),
        "the residuals": digest(model.observed),
        "the uncertainties": digest(model.errors),
        "the arrival times": digest(model.times),
        "the design matrix": digest(np.asarray(model.pulsar.Mmat, dtype=float)),
        "the white-noise selections": digest(*(term.rows for term in model.white)),
        "the white-noise formulas": digest(
            [term.scales_errors for term in model.white],
            *(rounded(o.compute(values)) for o in model.black_box_white),
        ),
        "the fixed white noise and ECORR": digest(values[parameters.count :]),
        "what each parameter controls": digest(
            [index for term in model.white for index in (term.efac, term.log10_equad)],
            [term.log10_ecorr for term in model.ecorr_terms],
            *(process.indices for process in model.processes),
        ),
        "the deterministic signals": digest(*(rounded(delay.compute(values)) for delay in model.delays)),
    }
    shapes: list[Any] = []
    for term in model.basis_terms:
        if isinstance(term, EcorrTerm):
            shapes += term.rows
        elif isinstance(term, ProcessTerm):
            shapes += [rounded(term.basis_at(values)), rounded(term.prior.compute(values))]
        elif isinstance(term, FlatTerm):
            shapes.append(term.basis.shape)
    found["the bases and spectra of the signals"] = digest(*shapes)
    return found | parameters.fingerprint()


def rounded(array: FloatArray) -> FloatArray:
    """A summary of computed numbers that another machine's rounding leaves alone."""
    ramp = np.linspace(1, 2, array.size).reshape(array.shape)
    return np.array([array.size, float(f"{np.sum(ramp * np.abs(array)):.6e}")])


def _backends(pulsar: Any) -> np.ndarray:
    try:
        return np.asarray(pulsar.backend_flags, dtype=str)
    except (AttributeError, ValueError):  # enterprise cannot name the backends of TOAs without any flag
        return np.full(len(pulsar.toas), "")
