"""Outlier probabilities for pulsar arrival times and light curves, found while fitting their noise.

The names in `__all__` are the public interface; see docs/reference.md. Each is imported when first used.
"""

from typing import TYPE_CHECKING

from ._plugins import import_on_first_use as _import_on_first_use
from ._text import clean_log_records as _clean_log_records
from ._version import __version__ as __version__

if TYPE_CHECKING:  # type checkers and editors do not run `__getattr__`
    from .analysis.compare import compare_with_ptmcmc as compare_with_ptmcmc
    from .analysis.events import find_events as find_events
    from .analysis.odds import sinusoid_odds as sinusoid_odds
    from .analysis.quick import quick_look as quick_look
    from .batch.driver import merge_batch as merge_batch
    from .batch.driver import run_batch as run_batch
    from .errors import InputError as InputError
    from .errors import SamplingWarning as SamplingWarning
    from .io.lightcurves import load_lightcurve as load_lightcurve
    from .io.outputs import write_outputs as write_outputs
    from .io.pulsars.flagging.flag_tim import flag_tim as flag_tim
    from .io.pulsars.load import load_pulsar as load_pulsar
    from .likelihoods.enterprise_pta import PTALikelihood as PTALikelihood
    from .likelihoods.marginalised import MarginalisedLikelihood as MarginalisedLikelihood
    from .likelihoods.photometry import LightCurvePriors as LightCurvePriors
    from .likelihoods.photometry import PhotometryLikelihood as PhotometryLikelihood
    from .likelihoods.regression import RegressionLikelihood as RegressionLikelihood
    from .outliers.laws.replaced import ReplacedOutliers as ReplacedOutliers
    from .report import write_report as write_report
    from .sampling.gibbs import Gibbs as Gibbs
    from .sampling.hellings_downs import hellings_downs_evidence as hellings_downs_evidence
    from .sampling.result import Result as Result
    from .sampling.result import load_result as load_result

_clean_log_records()

_MODULES = {
    "Gibbs": "sampling.gibbs",
    "InputError": "errors",
    "LightCurvePriors": "likelihoods.photometry",
    "MarginalisedLikelihood": "likelihoods.marginalised",
    "PTALikelihood": "likelihoods.enterprise_pta",
    "PhotometryLikelihood": "likelihoods.photometry",
    "RegressionLikelihood": "likelihoods.regression",
    "ReplacedOutliers": "outliers.laws.replaced",
    "Result": "sampling.result",
    "SamplingWarning": "errors",
    "compare_with_ptmcmc": "analysis.compare",
    "find_events": "analysis.events",
    "flag_tim": "io.pulsars.flagging.flag_tim",
    "hellings_downs_evidence": "sampling.hellings_downs",
    "load_lightcurve": "io.lightcurves",
    "load_pulsar": "io.pulsars.load",
    "load_result": "sampling.result",
    "merge_batch": "batch.driver",
    "quick_look": "analysis.quick",
    "run_batch": "batch.driver",
    "sinusoid_odds": "analysis.odds",
    "write_outputs": "io.outputs",
    "write_report": "report",
}


if not TYPE_CHECKING:  # or a misspelt name would pass for Any
    __all__ = ["__version__", *_MODULES]
    __getattr__ = _import_on_first_use(__name__, _MODULES)


def __dir__() -> list[str]:
    return sorted(["__version__", *_MODULES])
