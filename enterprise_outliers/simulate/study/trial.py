"""One trial: a simulated data set, each analysis of it, and its file."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._files import atomic_write
from ..._types import BoolArray, FloatArray
from ...errors import InputError, SamplingWarning
from ...likelihoods.base import Likelihood
from ...sampling.gibbs import Gibbs
from ...sampling.result import Result
from ..epochs import EpochIndex
from ..simulator import Simulator

#: Trials are averaged, so each needs fewer draws than a single run, and is held to a looser standard.
RHAT_LIMIT, ESS_NEEDED = 1.1, 25
#: A chain that falls short is run again, this many times as long.
LONGER = 3
_MOST_DRAWS = 1000

#: The labels of the two reference methods, with which the analyses are compared.
ORACLE, CLIPPING = "oracle", "sigma clipping"

#: Keywords of `Gibbs`, and `epoch_outliers`.
Analysis = Mapping[str, Any]


@dataclass(frozen=True)
class ChainLength:
    sweeps: int
    chains: int
    warmup: int | None


@dataclass(frozen=True)
class Fit:
    """What is kept of one analysis."""

    #: For each datum, or epoch, as in `Trial`. It is empty if the model gives no probabilities.
    probability: FloatArray
    names: list[str]
    #: (draws, parameters), evenly thinned.
    draws: FloatArray
    converged: bool
    lengthened: bool

    @classmethod
    def of(cls, result: Result, epochs: EpochIndex | None, lengthened: bool) -> "Fit":
        """With `epochs`, keep each epoch's own probability or, failing that, the mean of its data's."""
        draws = np.column_stack([chains.ravel() for chains in result.samples.values()])
        thinned = draws[:: -(-len(draws) // _MOST_DRAWS)]
        return cls(
            _probability(result, epochs), list(result.samples), thinned, has_converged(result), lengthened
        )


@dataclass(frozen=True)
class Trial:
    """One data set and its analyses. Arrays have a value for each datum or, if those were shifted, epoch."""

    is_outlier: BoolArray
    oracle: FloatArray
    clipping: FloatArray
    truth: dict[str, float]
    fits: dict[str, Fit]

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {
            "is_outlier": self.is_outlier,
            "oracle": self.oracle,
            "clipping": self.clipping,
        }
        arrays |= {"names": list(self.truth), "truth": list(self.truth.values()), "labels": list(self.fits)}
        for number, fit in enumerate(self.fits.values()):
            arrays |= {
                f"probability_{number}": fit.probability,
                f"names_{number}": fit.names,
                f"draws_{number}": fit.draws,
                f"converged_{number}": fit.converged,
                f"lengthened_{number}": fit.lengthened,
            }
        content = io.BytesIO()
        np.savez(content, **arrays)
        atomic_write(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Trial":
        try:
            with path.open("rb") as stream, np.load(stream) as file:
                fits = {
                    label: Fit(
                        probability=file[f"probability_{number}"],
                        names=file[f"names_{number}"].tolist(),
                        draws=file[f"draws_{number}"],
                        converged=bool(file[f"converged_{number}"]),
                        lengthened=bool(file[f"lengthened_{number}"]),
                    )
                    for number, label in enumerate(file["labels"].tolist())
                }
                truth = dict(zip(file["names"].tolist(), file["truth"].tolist(), strict=True))
                return cls(file["is_outlier"], file["oracle"], file["clipping"], truth, fits)
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} is damaged ({error}). Move it away, and that trial is run again."
            ) from None


def trial_seeds(seed: int, number: int) -> list[int]:
    """The seeds of a trial's data and of its chains."""
    return np.random.SeedSequence([seed, number]).generate_state(2).tolist()


def run_trial(
    simulator: Simulator, analyses: Mapping[str, Analysis], length: ChainLength, seed: int, number: int
) -> Trial:
    """Draw the data set of this `number`, and run each analysis on it."""
    data_seed, chain_seed = trial_seeds(seed, number)
    simulation = simulator.draw(data_seed)
    likelihoods: dict[bool, Likelihood] = {}
    epochs = simulator.epochs if simulator.injection.law == "epochs" else None
    fits = {}
    for label, analysis in analyses.items():
        settings = dict(analysis)
        with_epochs = bool(settings.pop("epoch_outliers", False))
        if with_epochs not in likelihoods:
            likelihoods[with_epochs] = simulation.likelihood(epoch_outliers=with_epochs)
        result, lengthened = sample_with_retry(
            Gibbs(likelihoods[with_epochs], **settings, seed=chain_seed), length
        )
        fits[label] = Fit.of(result, epochs, lengthened)
    rows = slice(None) if epochs is None else epochs.first_rows
    truth = simulator.identifiable(simulation.parameters) | simulator.injection.true_parameters(
        simulation.share
    )
    return Trial(simulation.is_outlier[rows], simulation.oracle[rows], simulation.clipping[rows], truth, fits)


def has_converged(result: Result) -> bool:
    """Whether a run is long enough for a trial."""
    return all(row["rhat"] < RHAT_LIMIT and row["ess"] >= ESS_NEEDED for row in result.summary().values())


def sample_with_retry(gibbs: Gibbs, length: ChainLength) -> tuple[Result, bool]:
    """A run of `length` or, if that has not converged, a longer one; and whether it is the longer."""
    warmup = gibbs.likelihood.warmup if length.warmup is None else length.warmup
    for factor in (1, LONGER):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SamplingWarning)  # the study counts the unconverged trials
            result = gibbs.sample(
                factor * length.sweeps,
                chains=length.chains,
                warmup=factor * warmup,
                workers=1,
                progress=False,
            )
        if has_converged(result):
            break
    return result, factor > 1


def _probability(result: Result, epochs: EpochIndex | None) -> FloatArray:
    if epochs is not None and result.epochs is not None:
        members, probability = result.tables["epoch_members"], np.zeros(result.outlier_probability.size)
        probability[members["row"]] = result.epochs["p_outlier"][members["epoch"]]
    elif not result._finds_outliers:
        return np.empty(0)
    else:
        probability = result.outlier_probability
    if np.isnan(probability).any():
        raise RuntimeError(f"The sampler gave no outlier probability for some data ({result!r}).")
    return probability if epochs is None else epochs.mean(probability)
