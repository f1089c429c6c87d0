"""What is asked of a light curve's sinusoid: its odds, and the checks that a candidate should pass."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..likelihoods.photometry import PhotometryLikelihood
from ..likelihoods.photometry.periods import likeliest_mode
from ..sampling.result import Result
from .false_alarms import false_alarms
from .odds import NullModel, sinusoid_odds
from .sampler_settings import SamplerSettings

_HARMONICS = 3
_LAG_LEVEL = 0.01  # for all the bands together


class SinusoidTests:
    """Those of the `result` that `sampler` has made of `likelihood`."""

    def __init__(self, likelihood: PhotometryLikelihood, result: Result, sampler: SamplerSettings) -> None:
        self._likelihood, self._result, self._sampler = likelihood, result, sampler
        self._gibbs, self._seed = sampler.gibbs(likelihood), sampler["seed"]
        least_ess = min((row["ess"] for row in result.summary().values() if row["ess"] > 0), default=math.inf)
        autocorrelation_time = result.chains * result.sweeps / least_ess
        self._null = NullModel(self._gibbs, seed=self._seed, autocorrelation_time=autocorrelation_time)

    def bayes_factors(self) -> dict[str, Any]:
        """For a sinusoid against noise alone, with the outlier model and without it."""
        modelled = ordinary = self._null.odds(self._gibbs)
        if self._sampler["model"] != "none" or self._likelihood.epoch_outliers:
            gibbs = self._sampler.replace(model="none").gibbs(self._likelihood.replace(epoch_outliers=False))
            ordinary = sinusoid_odds(gibbs, seed=self._seed)
        without = {f"{name}_without_outliers": value for name, value in asdict(ordinary).items()}
        return asdict(modelled) | without

    def checks(self, simulations: int) -> dict[str, Any]:
        """The entry "checks" of summary.json. A check is left out if the run's own model already makes it."""
        likelihood, result, sampler = self._likelihood, self._result, self._sampler
        found = {"false_alarms": asdict(false_alarms(self._gibbs, seed=self._seed, simulations=simulations))}
        if likelihood.noise != "dho":
            oscillator = sampler.gibbs(likelihood.replace(noise="dho"))
            found["dho"] = asdict(sinusoid_odds(oscillator, seed=self._seed))
        if likelihood.harmonics == 1:
            odds = self._null.odds(sampler.gibbs(likelihood.replace(harmonics=_HARMONICS)))
            found["harmonics"] = asdict(odds) | {"harmonics": _HARMONICS}
        if len(likelihood.surveys) > 1:
            if not likelihood.band_scales:
                result = sampler.sample(likelihood.replace(band_scales=True), progress=False)
            found["bands"] = band_agreement(result)
        return found


def band_agreement(result: Result) -> dict[str, Any]:
    """Each band's amplitude and its lead in turns, from a run with `band_scales`, at the likeliest period.

    The bands `agree` unless the interval of some band's lead excludes 0, or some band rules out a tenth of
    the largest amplitude. That is None if the run did not converge.
    """
    frequencies = 1 / result.samples["period_days"].ravel()
    mode = likeliest_mode(frequencies, np.ones(frequencies.size), float(np.ptp(result.data["mjd"])))
    draws = {name: values.ravel()[mode] for name, values in result.samples.items()}
    reference, labels = result.metadata["reference_band"], np.unique(result.data["survey"]).tolist()
    suffixes = {label: "" if label == reference else f"_{label}" for label in labels}
    largest = max(np.median(draws[f"amplitude{suffix}"]) for suffix in suffixes.values())
    tail, bands, agree = _LAG_LEVEL / 2 / (len(labels) - 1), {}, True
    for label, suffix in suffixes.items():
        amplitudes = draws[f"amplitude{suffix}"]
        turns = np.exp(1j * (draws[f"phase{suffix}"] - draws["phase"]))
        centre = np.angle(turns.mean())
        leads = (centre + np.angle(turns * np.exp(-1j * centre))) / (2 * np.pi)
        low, high = np.quantile(leads, [tail, 1 - tail])
        agree &= bool(low <= 0 <= high and np.quantile(amplitudes, 1 - tail) > 0.1 * largest)
        bands[label] = {
            "amplitude": float(np.median(amplitudes)),
            "amplitude_error": float(amplitudes.std()),
            "lead": float(np.median(leads)),
            "lead_error": float(leads.std()),
        }
    return {"agree": agree if result.converged else None, "reference": reference, "bands": bands}
