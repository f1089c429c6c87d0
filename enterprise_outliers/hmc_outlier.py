"""`OutlierHMC`, for scripts written for NANOGrav's enterprise-outliers 1.0.0.

It fits the same outlier model with our Gibbs sampler.
docs/how-to/switch-from-the-old-package.md lists what differs.
"""

import math
import os
from typing import Any

import numpy as np

from ._dropin.arguments import UNIFORM_FRACTION, folder_of, seed_from_numpy, whole_number
from ._files import atomic_write
from ._types import FloatArray
from .errors import InputError
from .io.pulsars.timed_pulsar import Pulsar, as_pulsar, select_rows
from .likelihoods.pta import PulsarLikelihood
from .likelihoods.pta.noise.standard import standard_pta
from .report.plots import plot_corner, plot_residuals
from .sampling.gibbs import DEFAULT_CHAINS, Gibbs
from .sampling.storage.folder_lock import claimed

__all__ = ["OutlierHMC"]

_LISTED_ABOVE = 0.1
_FEWEST_SWEEPS = 25  # a chain: any fewer cannot be plotted
_LARGEST_FULL_CORNER = 16


def OutlierHMC(
    pintpsr: Any,
    outdir: str | os.PathLike[str] | None = ".",
    Nsamples: int | None = 20000,
    Nburnin: int | None = 1000,
) -> FloatArray:
    """Each TOA's probability of being an outlier under vvh17, in the order of the tim file.

    Args:
        pintpsr: an enterprise pulsar, sorted or not. It is left as it is.
        outdir: the folder for `outliers.txt`, `PSR-residuals.pdf`, `PSR-corner.pdf` and `chains_PSR/`.
        Nsamples: the sweeps to keep, shared among four chains.
        Nburnin: the sweeps that each chain drops first; never fewer than the model needs.
    """
    samples = whole_number("Nsamples", Nsamples, default=20000, least=1)
    burn_in = whole_number("Nburnin", Nburnin, default=1000, least=0)
    pulsar = _in_tim_order(pintpsr)
    likelihood = PulsarLikelihood(standard_pta(pulsar, {"dm_noise": False}))
    gibbs = Gibbs(
        likelihood,
        "vvh17",
        m=UNIFORM_FRACTION.m,
        k=UNIFORM_FRACTION.k,
        outlier_range=_spin_period(pintpsr, likelihood),
        seed=seed_from_numpy(),
    )
    folder, name = folder_of(outdir), pulsar.name.replace("/", "_")
    with claimed(folder):
        result = gibbs.sample(
            max(math.ceil(samples / DEFAULT_CHAINS), _FEWEST_SWEEPS),
            warmup=max(burn_in, likelihood.warmup),
            out=folder / f"chains_{name}",
            overwrite=True,
        )
        probability = result.outlier_probability
        lines = [
            f"TOA Index {index}: Outlier Probability {probability[index]}\n"
            for index in np.flatnonzero(probability > _LISTED_ABOVE)
        ]
        atomic_write(folder / "outliers.txt", "".join(lines))
        plot_residuals(result).savefig(folder / f"{name}-residuals.pdf")
        shown = list(result.samples) if len(result.samples) <= _LARGEST_FULL_CORNER else None
        plot_corner(result, shown).savefig(folder / f"{name}-corner.pdf")
    return probability


def _in_tim_order(pulsar: Any) -> Pulsar:
    """Undo enterprise's sorting by time. A pulsar read from a feather file shows its rows as stored."""
    if not all(hasattr(pulsar, name) for name in ("toas", "residuals", "Mmat")):
        raise InputError(
            f"Expected an enterprise pulsar, but got {type(pulsar).__name__}. "
            "Make one with enterprise.pulsar.Pulsar(par, tim)."
        )
    order: Any = getattr(pulsar, "iisort", slice(None))
    return select_rows(as_pulsar(pulsar), order)


def _spin_period(pulsar: Any, likelihood: PulsarLikelihood) -> float:
    if hasattr(pulsar, "model"):
        return 1 / float(pulsar.model.F0.value)
    if period := getattr(pulsar, "spin_period", None) or likelihood.outlier_range:
        return float(period)
    raise InputError(
        f"{pulsar.name}: vvh17 needs the spin period, and this pulsar does not tell it. Build the pulsar "
        "with drop_pintpsr=False, or set its attribute spin_period, in seconds."
    )
