"""The options of a search: those of the common process, and those that it shares with a batch."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._options import OptionGroup, option, options_of
from ..analysis.kinds.pulsar import PulsarKind
from ..analysis.sampler_settings import SamplerSettings
from ..errors import InputError
from ..likelihoods.array.correlations import HELLINGS_DOWNS, UNCORRELATED
from ..likelihoods.pta.noise.default_priors import DefaultRanges
from ..likelihoods.pta.noise.values import Value, check_value, enterprise_parameter

NAME = "gw"
_MOST_FREQUENCIES = 100


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    common: str = option(
        UNCORRELATED,
        "the correlations under which the posterior is given: none, or Hellings-Downs. Either gives the odds",
        choices=(UNCORRELATED, HELLINGS_DOWNS),
    )
    common_spectrum: str = option("powerlaw", "a power law, or a free spectrum", choices=("powerlaw", "free"))
    common_frequencies: int = option(14, "Fourier frequencies, over the array's span", metavar="N", minimum=1)
    common_gamma: float | str | None = option(
        None, "the power law's index; vary samples it from 0 to 7", metavar="VALUE|vary", default_help="vary"
    )
    common_prior: tuple[float, float] | None = option(
        None,
        "the range of log10 A, or of each log10 rho",
        metavar=("LOW", "HIGH"),
        default_help="-18 -11, or -10 -4",
    )

    def __post_init__(self) -> None:
        if self.common_frequencies > _MOST_FREQUENCIES:
            raise InputError(
                f"--common-frequencies is {self.common_frequencies}; it must be at most {_MOST_FREQUENCIES}."
            )
        if isinstance(self.common_gamma, str) and self.common_gamma != "vary":
            raise InputError(
                f"--common-gamma is {self.common_gamma!r}; it must be a number, such as 4.333, or vary."
            )
        if self.common_gamma is not None and self.common_spectrum == "free":
            raise InputError("A free spectrum has no index. Drop --common-gamma or --common-spectrum free.")
        for key, value in self._values().items():
            check_value(f"{NAME}_{key}", value)

    def signal(self, span: float) -> Any:
        """enterprise's class for the process without correlations. `span` is the array's, in seconds."""
        from enterprise.signals import gp_priors, gp_signals

        is_free = self.common_spectrum == "free"
        size = self.common_frequencies if is_free else None
        parameters = {
            key: enterprise_parameter(x, size)(f"{NAME}_{key}") for key, x in self._values().items()
        }
        spectrum = (gp_priors.free_spectrum if is_free else gp_priors.powerlaw)(**parameters)
        return gp_signals.FourierBasisGP(spectrum, components=self.common_frequencies, Tspan=span, name=NAME)

    def _values(self) -> Mapping[str, Value]:
        paper = DefaultRanges()
        if self.common_spectrum == "free":
            return {"log10_rho": self.common_prior or paper.log10_rho}
        gamma = self.common_gamma if isinstance(self.common_gamma, int | float) else paper.gamma
        return {"log10_A": self.common_prior or paper.log10_A, "gamma": gamma}


def common_group() -> OptionGroup:
    return OptionGroup("common process", options_of(CommonOptions))


def shared_groups() -> list[OptionGroup]:
    """The options of `run` that a search has too. Its input's TOML file may set them."""
    groups = [*SamplerSettings.option_groups(), *PulsarKind.model_groups(), PulsarKind.reader_group()]
    for group in groups:
        if "k" in group.options:
            k = replace(group.options["k"], default_help="each pulsar's number of TOAs")
            groups[groups.index(group)] = group._replace(options={**group.options, "k": k})
    return groups
