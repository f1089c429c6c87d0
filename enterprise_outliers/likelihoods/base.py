"""What the Gibbs driver asks of a kind of data."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from .._state import Stateful
from .._types import FloatArray, Table
from ..outliers.law import OutlierLaw
from ..outliers.sampler import OutlierSampler

#: Of arithmetic that fails in a chain.
USUAL_CAUSES = (
    "Look for data or errors that are too large or too small to square, and for priors so wide that two "
    "signals cannot be told apart."
)


class NoiseSampler(Stateful, ABC):
    """The signal and noise half of one chain.

    List in `saved` whatever one sweep hands to the next. Take random numbers only from the `rng` given,
    and tune only while `adapt` is true: then a run is exact, repeatable and resumable.
    """

    #: The data minus everything modelled, and its nominal variance N: both (n,), set by `update`.
    residuals: FloatArray
    variances: FloatArray

    @abstractmethod
    def update(self, rng: Generator, outliers: OutlierSampler, *, adapt: bool) -> None:
        """Update all but the outlier variables.

        First take the steps that condition on `outliers.scales`, then those that sum them out through
        `outliers.log_density`: the scales are stale after that, until `update_outliers` draws them again.
        """

    def update_outliers(self, rng: Generator, outliers: OutlierSampler, *, adapt: bool) -> None:
        """Draw the indicators and scales. Override it if a datum must be judged with its neighbours."""
        outliers.update(rng, self.residuals, self.variances, adapt=adapt)

    @abstractmethod
    def draw(self) -> FloatArray:
        """The current value of each of the likelihood's `parameter_names`."""

    @abstractmethod
    def restart(self, draw: FloatArray) -> None:
        """Move a new sampler to these parameters: the inverse of `draw`. A warm-up will follow."""

    def explain_failure(self) -> str:
        """The likely cause and the way out, once a sweep has failed or left a value that is not finite."""
        return USUAL_CAUSES

    def whitened_residuals(self, scales: FloatArray) -> FloatArray:
        """This draw's residuals as independent standard normals, less the data that say nothing."""
        whitened = self.residuals / np.sqrt(self.variances * scales)
        return whitened if scales.max() < np.inf else whitened[scales < np.inf]

    def averaged(self) -> dict[str, FloatArray]:
        """Arrays whose posterior mean is kept. The key "TABLE/COLUMN" puts it into one of `Result.tables`."""
        return {"data/white_residual": self.residuals, "data/white_variance": self.variances}


class Likelihood(ABC):
    """A data set and its model. It holds nothing that changes as chains run."""

    #: The data, (n,).
    observed: FloatArray
    parameter_names: Sequence[str]
    #: Those of them that describe outliers, and so stay out of a noise dictionary.
    outlier_parameter_names: Sequence[str] = ()
    #: The width of the vvh17 law, where the data imply one.
    outlier_range: float | None = None
    #: Whether that is a turn of phase, within which a datum without signal falls anywhere.
    range_is_a_turn: bool = False
    #: As a part of a `CompositeLikelihood`, its own settings of the outlier model.
    outlier_options: Mapping[str, Any] = {}
    #: Sweeps that a chain needs to find the posterior and fit its proposals.
    warmup: int = 300

    def __init__(self, observed: FloatArray, parameter_names: Sequence[str]) -> None:
        self.observed, self.parameter_names = observed, parameter_names
        #: Stored with the result. "data" has a row for each datum.
        self.tables: dict[str, Table] = {"data": {"index": np.arange(observed.size)}}
        #: Stored with the result, as JSON.
        self.metadata: dict[str, Any] = {}
        #: For each parameter, the prior's lower and upper edge where piling up there spoils the answer.
        self.edges: dict[str, tuple[float | None, float | None]] = {}

    def groups(self) -> NDArray[np.str_]:
        """The backend or survey of each datum, (n,). The adaptive law gives each its own outlier fraction."""
        data = self.tables["data"]
        return np.asarray(data.get("backend", data.get("survey", np.full(self.observed.size, ""))), dtype=str)

    @abstractmethod
    def start(self, rng: Generator, law: OutlierLaw) -> NoiseSampler:
        """A new chain's sampler, at a scattered but sane starting point."""

    @abstractmethod
    def fingerprint(self) -> dict[str, str]:
        """Whatever the posterior depends on, by a name that a user would know; see `digest`.

        Resuming is refused if an entry differs.
        """


class CompositeLikelihood(Likelihood):
    """Data in `parts`, one after another, which share some parameters. Each part has its own outliers."""

    parts: Mapping[str, Likelihood]

    @abstractmethod
    def join(self, rng: Generator, samplers: Sequence[NoiseSampler]) -> NoiseSampler:
        """A new chain's sampler, from those of the parts. It will be given `CompositeOutliers`."""

    def start(self, rng: Generator, law: OutlierLaw) -> NoiseSampler:
        return self.join(rng, [part.start(rng, law) for part in self.parts.values()])


def digest(*arrays: ArrayLike) -> str:
    """A short text that changes if any value in the arrays does."""
    checksum = hashlib.sha256()
    for array in arrays:
        checksum.update(np.ascontiguousarray(array).tobytes())
    return f"sha256:{checksum.hexdigest()[:16]}"
