"""The report's plots as matplotlib figures, which pyplot does not hold on to: save them or show them."""

from .array import plot_amplitude, plot_correlations, plot_spectrum
from .parameters import plot_corner, plot_posteriors, plot_traces
from .points import plot_epochs, plot_folded, plot_light_curve, plot_probabilities, plot_residuals

__all__ = [
    "plot_amplitude",
    "plot_corner",
    "plot_correlations",
    "plot_epochs",
    "plot_folded",
    "plot_light_curve",
    "plot_posteriors",
    "plot_probabilities",
    "plot_residuals",
    "plot_spectrum",
    "plot_traces",
]
