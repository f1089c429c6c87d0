"""What the report and the figures show of each kind of data. A new kind is a new `DataView` here."""

from ...sampling.result import Result
from .base import DataView
from .lightcurve import LightCurveView
from .pulsar import PulsarView
from .regression import RegressionView

_VIEWS: dict[str, type[DataView]] = {"pulsar": PulsarView, "array": PulsarView, "lightcurve": LightCurveView}


def view_of(result: Result) -> DataView:
    """The view for the result's kind of data. A regression, or a user's own likelihood, states no kind."""
    return _VIEWS.get(result.metadata.get("kind", ""), RegressionView)(result)
