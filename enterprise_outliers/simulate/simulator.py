"""What simulating a pulsar and simulating a light curve have in common."""

import os
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from .._options import require_whole_number
from .._types import BoolArray, FloatArray, Table
from .._version import __version__
from ..errors import InputError
from ..io.csv import write_csv
from ..io.outputs import write_json
from ..likelihoods.base import Likelihood
from .clipping import Clipping
from .epochs import EpochIndex
from .injection import Injection, NoiseDraw
from .truth import AllowedValues, stated_values

#: True values by name, or "prior" to draw them afresh for each data set.
Truth = Mapping[str, float | None] | str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation:
    """One simulated data set. Each array has a value for each datum, in the order of the input."""

    #: Residuals in seconds, or the magnitudes or fluxes.
    values: FloatArray
    #: The same noise without the outliers.
    clean: FloatArray
    is_outlier: BoolArray
    #: The outlier probability for one who knows the parameters, the law, the outlier fraction and the draw
    #: of the signal and the correlated noise. No analysis can rank the data better.
    oracle: FloatArray
    #: How many sigma the datum lies from a sigma-clipped fit.
    clipping: FloatArray
    #: The true parameters under the sampler's names. A log amplitude of -inf means no such noise.
    parameters: dict[str, float]
    #: The outlier fraction with which these data were drawn.
    share: float
    seed: int
    simulator: "Simulator" = field(compare=False)

    def likelihood(self, *, epoch_outliers: bool = False) -> Likelihood:
        """These data under the model that drew their noise, for `Gibbs`."""
        return self.simulator.likelihood(self.values, epoch_outliers=epoch_outliers)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the data, `truth.csv` and `truth.json`; return the file that `run` or `lightcurve` reads."""
        folder, simulator = Path(folder), self.simulator
        folder.mkdir(parents=True, exist_ok=True)
        simulator.write_data(self.values, folder / simulator.file_name)
        scale, suffix = simulator.file_unit
        columns = {
            "epoch": simulator.epochs.labels,
            "is_outlier": self.is_outlier.astype(int),
            f"displacement{suffix}": scale * (self.values - self.clean),
            "p_oracle": self.oracle,
            "clipping_sigma": self.clipping,
        }
        write_csv(folder / "truth.csv", simulator.table | columns)
        about = {"parameters": self.parameters, "share": self.share, "outliers": int(self.is_outlier.sum())}
        about |= {"injection": asdict(simulator.injection), "seed": self.seed, "version": __version__}
        write_json(folder / "truth.json", about)
        return folder / simulator.file_name

    def __repr__(self) -> str:
        return f"<Simulation: {self.is_outlier.sum()} outliers in {self.values.size} data, seed {self.seed}>"


class Simulator(ABC):
    """Draws data sets at the times, and with the errors, of a real one."""

    name: str
    file_name: str
    #: The factor from the data's unit to that of `truth.csv`, and the suffix that says so.
    file_unit: tuple[float, str]
    #: Columns that say which datum is which.
    table: Table
    #: The true values that make sense, by patterns of parameter names. Any other must just be finite.
    allowed_values: Mapping[str, AllowedValues]

    def __init__(
        self,
        injection: Injection,
        truth: Truth,
        *,
        defaults: dict[str, float],
        width: float | None,
        epochs: EpochIndex,
        clipping: Clipping,
    ) -> None:
        if injection.law == "uniform" and injection.width is None:
            if width is None:
                raise InputError(
                    "Uniform outliers fall anywhere in a turn, and these data do not tell the spin period. "
                    "Give it in seconds, as width (--inject-width)."
                )
            injection = replace(injection, width=width)
        if injection.law == "epochs" and not epochs.count:
            raise InputError(
                "There is no epoch of two or more TOAs to shift. Inject single outliers instead."
            )
        if isinstance(truth, str) and truth != "prior":
            raise InputError(f'truth is {truth!r}; give values by name, or "prior".')
        self.injection, self.epochs, self._clipping = injection, epochs, clipping
        #: The true parameters, or None if each data set draws its own from the priors.
        self.truth: dict[str, float] | None = None
        if not isinstance(truth, str):
            self.truth = defaults | stated_values(truth or {}, list(defaults), self.allowed_values)

    def draw(self, seed: int | None = None) -> Simulation:
        """One data set. The same seed gives the same noise, whatever is injected into it."""
        seed = checked_seed(seed)
        fraction_rng, rng = np.random.default_rng(seed).spawn(2)
        parameters = self.draw_parameters(rng) if self.truth is None else dict(self.truth)
        fraction = self.injection.draw_fraction(fraction_rng)
        drawn = self.injection.apply(rng, self.draw_noise(rng, parameters), self.epochs, fraction)
        if self.injection.law == "epochs":
            clipping = self.epochs.per_datum(self._clipping.epoch_sigmas(drawn.values, self.epochs))
        else:
            clipping = self._clipping.sigmas(drawn.values)
        return Simulation(
            **drawn._asdict(),
            clipping=clipping,
            parameters=parameters,
            share=fraction,
            seed=seed,
            simulator=self,
        )

    def draw_fractions_from_prior(self, k: float | None = None) -> None:
        """From now on, draw each data set's outlier fraction from the prior of `Gibbs` with this `k`."""
        count = self.epochs.count if self.injection.law == "epochs" else self.epochs.labels.size
        self.injection = replace(self.injection, share_weight=float(count if k is None else k))

    def as_stored(self, settings: Mapping[str, Any]) -> "Simulator":
        """The simulator with which to carry on a study that was stored with these settings, if any."""
        return self

    def analysis_settings(self) -> dict[str, Any]:
        """The settings that an analysis needs in order to find what is injected."""
        return {}

    @abstractmethod
    def identifiable(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """`parameters` without those that shape a noise whose amplitude is zero."""

    @abstractmethod
    def draw_parameters(self, rng: Generator) -> dict[str, float]:
        """A draw from the priors of `likelihood`."""

    @abstractmethod
    def draw_noise(self, rng: Generator, parameters: Mapping[str, float]) -> NoiseDraw:
        """Draw the correlated noise, and work out the level of the white noise."""

    @abstractmethod
    def likelihood(self, values: FloatArray, *, epoch_outliers: bool = False) -> Likelihood:
        """The likelihood of the real data set, with `values` in place of its own."""

    @abstractmethod
    def write_data(self, values: FloatArray, path: Path) -> None:
        """Write `values` in a file that the commands read."""

    @abstractmethod
    def fingerprint(self) -> dict[str, Any]:
        """The data and the model, as far as the trials depend on them."""


def checked_seed(seed: int | None) -> int:
    require_whole_number(0, seed=seed)
    return secrets.randbits(32) if seed is None else int(seed)
