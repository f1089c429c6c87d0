"""A light curve and its model, as users build it."""

import math
from collections.abc import Mapping
from copy import copy
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..._types import FloatArray, Table
from ...errors import InputError
from ...outliers.law import OutlierLaw
from ..base import Likelihood, digest
from .choices import MOST_HARMONICS, NOISE_CHOICES, NOISE_PARAMETERS, SCALING_CHOICES
from .covariances.stretched import MOST_POINTS
from .law_check import check_law
from .model.light_curve import PhotometryModel
from .model.waveform import from_polar
from .options import DEFAULT_NOISE, ModelOptions, PriorOptions
from .priors import LightCurvePriors, robust_scatter, survey_medians
from .sampler import PhotometrySampler
from .visit_sampler import BadVisitSampler

_FEWEST_TIMES = 5
_CURVE_POINTS = 2000


class PhotometryLikelihood(Likelihood):
    """A light curve with red noise and a sinusoid, as a likelihood for `Gibbs`.

    Each value is offset_survey + amplitude sin(2 pi (mjd - reference_mjd) / period_days + phase) + noise.
    The noise has the covariance (efac_survey error)^2 on the diagonal, plus
    (s^2 tau / 2) exp(-(|lag| / tau)^gamma) with times in years.

    Args:
        mjd, value, error: one for each point, in any order. Values are magnitudes or fluxes.
        survey: a label for each point. Each label has its own offset and EFAC.
        noise: "drw" (a damped random walk: gamma = 1), "stretched" (gamma is sampled), "white" (s = 0), or
            "dho" (a damped harmonic oscillator of the same variance, which can be quasi-periodic).
        sinusoid: whether the model has one.
        scaling: what an outlier's alpha scales: its "white" variance, or the "whole" covariance, as D C D
            with D = diag(sqrt(alpha)).
        priors: a `LightCurvePriors`, or the name of one.
        epoch_outliers: also give each visit, a short run of exposures by one survey, a probability of being
            shifted as a whole. A point's outlier probability is then that it is bad alone or with its visit.
        jitter: add exp(2 ln_jitter_survey) to the white variance of each point.
        harmonics: the number of the period's harmonics, the fundamental included. The second has the
            parameters harmonic2_amplitude, which cannot exceed the fundamental's, and harmonic2_phase.
        band_scales: give each label but the one with the most points its own amplitude_survey and
            phase_survey, and multiply its correlated noise by exp(ln_scale_survey).
    """

    warmup = 150

    def __init__(
        self,
        mjd: ArrayLike,
        value: ArrayLike,
        error: ArrayLike,
        survey: ArrayLike | None = None,
        *,
        noise: str = DEFAULT_NOISE,
        sinusoid: bool = ModelOptions.sinusoid,
        scaling: str = ModelOptions.scaling,
        priors: LightCurvePriors | str = PriorOptions.priors,
        epoch_outliers: bool = False,
        jitter: bool = ModelOptions.jitter,
        harmonics: int = ModelOptions.harmonics,
        band_scales: bool = ModelOptions.band_scales,
    ) -> None:
        self.mjd, value, self.error, self.survey = _checked_columns(mjd, value, error, survey)
        _check_model(noise, scaling, harmonics, value.size)
        self.noise, self.sinusoid, self.scaling = noise, bool(sinusoid), scaling
        self.epoch_outliers, self.jitter = bool(epoch_outliers), bool(jitter)
        self.harmonics, self.band_scales = int(harmonics), bool(band_scales)
        labels, survey_of = np.unique(self.survey, return_inverse=True)
        self.surveys: list[str] = labels.tolist()

        medians = survey_medians(value, survey_of, labels.size)
        scatter = robust_scatter(value - medians[survey_of], self.error)
        given = LightCurvePriors.named(priors) if isinstance(priors, str) else priors
        #: The priors in use, with every range set.
        self.priors = given.completed(
            self.mjd, self.error, dict(zip(self.surveys, medians, strict=True)), scatter
        )
        self.reference_mjd = float(self.mjd.min() + self.mjd.max()) / 2
        self.outlier_range = float(max(np.ptp(value - medians[survey_of]), scatter))
        self.model = PhotometryModel(
            self.mjd - self.reference_mjd, value, self.error, survey_of, self.priors,
            noise=noise, sinusoid=self.sinusoid, scaling=scaling, scatter=scatter, jitter=self.jitter,
            harmonics=self.harmonics, band_scales=self.band_scales,
        )  # fmt: skip
        self._signal_names = self.model.waveform.names(self.surveys)
        names = ["period_days", *chain(*self._signal_names)] if sinusoid else []
        names += [f"{kind}_{label}" for kind in self._survey_parameters() for label in self.surveys]
        names += [f"ln_scale_{self.surveys[survey]}" for survey in self.model.scaled_surveys]
        self.outlier_parameter_names = ["theta_epoch"] if epoch_outliers else []
        super().__init__(value, [*names, *NOISE_PARAMETERS[noise], *self.outlier_parameter_names])
        if epoch_outliers and not self.model.visits.count:
            raise InputError(
                "The light curve has no visit of two or more exposures, so none can be bad as a whole. "
                "Leave epoch outliers out."
            )
        self._describe()

    def start(self, rng: Generator, law: OutlierLaw) -> PhotometrySampler:
        check_law(law)
        sampler = BadVisitSampler if self.epoch_outliers else PhotometrySampler
        return sampler(rng, self.model, self._grid - self.reference_mjd)

    def fingerprint(self) -> dict[str, str]:
        return {
            "the light curve": digest(self.mjd, self.observed, self.error, self.survey),
            **{name: str(setting) for name, setting in self._settings().items()},
            **{f"the prior on {name}": str(bounds) for name, bounds in self._used_priors().items()},
        }

    def replace(self, *, value: ArrayLike | None = None, **settings: Any) -> "PhotometryLikelihood":
        """The same model with other values or keyword settings. The priors stay as they are."""
        value = self.observed if value is None else value
        settings = {**self._settings(), "priors": self.priors, **settings}
        return PhotometryLikelihood(self.mjd, value, self.error, self.survey, **settings)

    def draw_parameters(self, rng: Generator) -> dict[str, float]:
        """A draw of each of `parameter_names` from its prior."""
        drawn = {name: float(rng.uniform(*bounds)) for name, bounds in self.ranges.items()}
        if self.sinusoid:
            drawn["period_days"] = float(1 / self.model.frequency_prior.draw(rng, 1)[0])
        for (name, _), component in zip(self._signal_names, self.model.waveform.components, strict=True):
            if component.harmonic > 1:
                drawn[name] = float(rng.uniform(0, drawn[self._signal_names[component.fundamental][0]]))
        if self.epoch_outliers:
            drawn["theta_epoch"] = self.model.visits.fraction_prior.draw_fraction(rng, 0, 0)
        return drawn

    def simulate(
        self, rng: Generator, parameters: Mapping[str, float], *, scales: ArrayLike = 1.0
    ) -> FloatArray:
        """Values drawn from the model at these times and errors, in the order of the input.

        `parameters` has each of `parameter_names`. `scales` is the finite factor alpha^z of each point.
        No visit is shifted, so `theta_epoch` is not needed.
        """
        names = [name for name in self.parameter_names if name not in self.outlier_parameter_names]
        if missing := [name for name in names if name not in parameters]:
            raise InputError(f"To simulate a light curve, also give {', '.join(missing)}.")
        model = self.model
        vector = np.array([parameters[name] for name in names], dtype=float)
        offsets, noise = np.split(vector[model.signal_parameters :], [model.surveys])
        mean = offsets[model.survey_of]
        if self.sinusoid:
            mean += model.waveform.values(1 / vector[0], from_polar(vector[1 : model.signal_parameters]))
        spread = np.sqrt(np.broadcast_to(scales, mean.shape))[model.order]
        white = np.sqrt(model.nominal_variances(noise)) * rng.standard_normal(mean.size)
        correlated = model.covariance.simulate(rng, model.autocovariance(noise)) * model.band_scales(noise)
        if model.scales_whole_covariance:
            correlated *= spread
        return (mean + spread * white + correlated)[model.input_order]

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The prior range of each of `parameter_names`."""
        ranges: dict[str, Any] = self._used_priors() | {"theta_epoch": (0.0, 1.0)}
        for amplitude, phase in self._signal_names:
            low, high = ranges["amplitude"]
            ranges[amplitude] = (0.0 if amplitude.startswith("harmonic") else low), high
            ranges[phase] = 0.0, 2 * math.pi
        for label in self.surveys:
            ranges |= {f"offset_{label}": ranges["offset"][label], f"efac_{label}": ranges["efac"]}
            ranges |= {f"ln_jitter_{label}": self.priors.ln_jitter, f"ln_scale_{label}": self.priors.ln_scale}
        return {name: ranges[name] for name in self.parameter_names}

    def _settings(self) -> dict[str, Any]:
        # A switch that is off is left out, so that runs which were stored without it still resume.
        switches = {name: True for name in ("epoch_outliers", "jitter", "band_scales") if getattr(self, name)}
        harmonics = {"harmonics": self.harmonics} if self.harmonics > 1 else {}
        return (
            {"noise": self.noise, "sinusoid": self.sinusoid, "scaling": self.scaling} | switches | harmonics
        )

    def _survey_parameters(self) -> list[str]:
        return ["offset", "efac", "ln_jitter"] if self.jitter else ["offset", "efac"]

    def _used_priors(self) -> dict[str, Any]:
        sinusoid = ["amplitude", "period_days", "period_spacing"] if self.sinusoid else []
        names = [*self._survey_parameters(), *sinusoid, *NOISE_PARAMETERS[self.noise]]
        if self.model.scaled_surveys:
            names.append("ln_scale")
        return {name: copy(getattr(self.priors, name)) for name in names}

    def _describe(self) -> None:
        self.tables["data"] |= {
            "mjd": self.mjd,
            "survey": self.survey,
            "value": self.observed,
            "error": self.error,
        }
        self._grid = np.linspace(self.mjd.min(), self.mjd.max(), _CURVE_POINTS)
        if self.band_scales:
            self.metadata["reference_band"] = self.surveys[self.model.reference_survey]
        if self.sinusoid:
            self.tables["curve"] = {"mjd": self._grid}
        if self.epoch_outliers:
            self.tables |= self._visit_tables()
        self.metadata |= {"kind": "lightcurve", "name": "light curve", "reference_mjd": self.reference_mjd}
        self.metadata |= {"lightcurve_model": self._settings(), "priors": self._used_priors()}
        # A small amplitude, or little correlated noise, is an answer and no fault of the prior.
        for name, (low, high) in self.ranges.items():
            if name.startswith(("offset_", "efac_", "ln_scale_")):
                self.edges[name] = (low, high)
            elif name in ("amplitude", "ln_s") or name.startswith(("ln_jitter_", "amplitude_")):
                self.edges[name] = (None, high)

    def _visit_tables(self) -> dict[str, Table]:
        visits, order = self.model.visits, self.model.order
        members = np.argsort(visits.visit_of, kind="stable")[-visits.sizes.sum() :]
        return {
            "epochs": {
                "mjd": visits.total(self.mjd[order]) / visits.sizes,
                "survey": self.survey[order[visits.first]],
                "n_points": visits.sizes,
            },
            "epoch_members": {"epoch": visits.visit_of[members], "row": order[members]},
        }


def _checked_columns(
    mjd: ArrayLike, value: ArrayLike, error: ArrayLike, survey: ArrayLike | None
) -> tuple[FloatArray, FloatArray, FloatArray, np.ndarray]:
    columns = {}
    for name, given in {"mjd": mjd, "value": value, "error": error}.items():
        try:
            column: FloatArray = np.array(np.ma.filled(np.ma.asarray(given, dtype=float), np.nan))
        except (TypeError, ValueError) as problem:
            raise InputError(f"{name} must hold numbers ({problem}).") from None
        columns[name] = column
        if column.ndim != 1 or column.shape != columns["mjd"].shape:
            raise InputError(f"{name} has the shape {column.shape}; give one number for each point.")
        if (bad := ~np.isfinite(column) | ((column <= 0) if name == "error" else False)).any():
            raise InputError(
                f"{name}[{bad.argmax()}] is {column[bad][0]:g}; times and values must be finite, and errors "
                "positive. Leave such points out, as load_lightcurve does."
            )
    times = np.unique(columns["mjd"]).size
    if times < _FEWEST_TIMES:
        raise InputError(
            f"The light curve has {times} distinct times; the model needs {_FEWEST_TIMES} or more."
        )
    size = columns["mjd"].size
    labels = np.array("data" if survey is None else survey, dtype=str)
    if labels.shape not in ((), (size,)):
        raise InputError(
            f"survey has the shape {labels.shape}; give one label for each of the {size} points."
        )
    return columns["mjd"], columns["value"], columns["error"], np.broadcast_to(labels, size).copy()


def _check_model(noise: str, scaling: str, harmonics: int, points: int) -> None:
    if noise not in NOISE_CHOICES:
        raise InputError(f"There is no noise model {noise!r}. Choose drw, dho, stretched or white.")
    if harmonics not in range(1, MOST_HARMONICS + 1):
        raise InputError(f"harmonics is {harmonics!r}; it must be a whole number from 1 to {MOST_HARMONICS}.")
    if scaling not in SCALING_CHOICES:
        raise InputError(f"There is no outlier scaling {scaling!r}. Choose white or whole.")
    if noise == "stretched" and points > MOST_POINTS:
        raise InputError(
            f"The light curve has {points:,} points, and stretched-exponential noise is limited to "
            f"{MOST_POINTS:,} because its cost grows as n^3. Use the damped random walk (--noise drw), whose "
            "cost grows as n, or average the points of each night."
        )
