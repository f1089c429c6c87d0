"""Light curves, from the files that surveys hand out or from tables in memory."""

from enterprise_outliers.io.lightcurves.load import LightCurveData, load_lightcurve

__all__ = ["LightCurveData", "load_lightcurve"]
