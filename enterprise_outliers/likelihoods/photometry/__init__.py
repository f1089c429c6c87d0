"""Light curves: an offset and an EFAC for each survey, a sinusoid, and correlated noise."""

from .likelihood import PhotometryLikelihood
from .priors import LightCurvePriors

__all__ = ["LightCurvePriors", "PhotometryLikelihood"]
