"""Light curves, from the files that surveys hand out or from tables in memory."""

from .load import LightCurveData, load_lightcurve

__all__ = ["LightCurveData", "load_lightcurve"]
