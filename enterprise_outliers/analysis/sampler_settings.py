"""The settings of the outlier model and of the chains, which are the same for every kind of data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._options import OptionGroup, Settings, options_of
from ..outliers.model import outlier_model, outlier_options
from ..sampling.options import ChainOptions

if TYPE_CHECKING:
    from ..likelihoods.base import Likelihood
    from ..sampling.gibbs import Gibbs
    from ..sampling.result import Result


class SamplerSettings(Settings):
    """The arguments of `Gibbs` and of its `sample` that say what to run."""

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self.outlier_settings = self.given_among(outlier_options())
        self.chain_settings = self.given_among(options_of(ChainOptions).keys() - {"seed"})
        outlier_model(1, 1.0, **self.outlier_settings)  # refuses bad values before any file is read

    @classmethod
    def option_groups(cls) -> list[OptionGroup]:
        return [
            OptionGroup("outlier model", outlier_options()),
            OptionGroup("chains", options_of(ChainOptions)),
        ]

    def gibbs(self, likelihood: Likelihood) -> Gibbs:
        from ..sampling.gibbs import Gibbs  # too slow to import for `--help`

        return Gibbs(likelihood, seed=self["seed"], **self.outlier_settings)

    def sample(self, likelihood: Likelihood, **keywords: Any) -> Result:
        """Run the sampler. `keywords` may hold `out`, `resume`, `overwrite` and `progress`."""
        return self.gibbs(likelihood).sample(**self.chain_settings, **keywords)
