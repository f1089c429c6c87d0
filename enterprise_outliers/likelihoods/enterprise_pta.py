"""An enterprise PTA, of one pulsar or of many, as a likelihood for `Gibbs`.

This module chooses between `pta/`, for one pulsar, and `array/`, which builds on that. Neither imports it.
"""

from typing import Any

from .array.likelihood import ArrayLikelihood
from .pta.likelihood import PulsarLikelihood
from .pta.model.reading import PulsarSignals


class _PulsarOrArray(PulsarLikelihood):
    """Makes the choice. Pickling and users' subclasses need a `__new__` that takes any arguments."""

    def __new__(cls, pta: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if cls is PTALikelihood and len(getattr(pta, "pulsarmodels", ())) > 1:
            return ArrayLikelihood(PulsarSignals.of(pta), *arguments, **keywords)
        return super().__new__(cls)


class PTALikelihood(_PulsarOrArray):
    """An enterprise PTA as a likelihood for `Gibbs`.

    The timing residuals are T b + r. The white noise r is Normal(0, N), and the coefficients b of the timing
    model and the Gaussian processes are Normal(0, B). `Gibbs` builds this itself when it is given a PTA.

    The data are in the order of `pta.get_residuals()[0]`. With a `WidebandTimingModel` the DM measurements
    follow the TOAs, each as the delay that it causes at 1400 MHz.

    For a PTA of several pulsars you get the likelihood of the whole array, with the data of one pulsar after
    another. It has `log_likelihood`, but not the matrices.

    Args:
        pta: an enterprise PTA, with its constants already set.
        epoch_outliers: also give each ECORR epoch a probability of being shifted as a whole.
    """

    def __init__(self, pta: Any, *, epoch_outliers: bool = False) -> None:
        super().__init__(pta, epoch_outliers=epoch_outliers)
