"""A result as one HTML page. The same plots as matplotlib figures are in `report.plots`."""

from .document import write_report

__all__ = ["write_report"]
