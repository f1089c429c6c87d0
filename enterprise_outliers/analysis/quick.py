"""Approximate outlier probabilities from a robust fit, with no sampling of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._compile import announce_compilation
from .._types import FloatArray, PathLike, Table
from .._version import __version__
from ..errors import InputError
from ..io.csv import write_csv
from ..io.outputs import outlier_table, write_json
from ..likelihoods.pta import PulsarLikelihood, one_pulsar
from ..outliers.adaptive.sampler import AdaptiveSampler
from ..outliers.fraction import FractionPrior
from ..outliers.kernels import outlier_probability
from ..outliers.law import OutlierLaw, Points
from ..outliers.laws.adaptive import AdaptiveMixture
from ..outliers.laws.gaussian import GaussianMixture
from ..outliers.laws.student import Student, StudentMixture
from ..outliers.model import OutlierOptions, outlier_model
from ..sampling.storage import store
from ..sampling.storage.output_files import SUMMARY_NAME, clear_outputs
from .kinds.pulsar import PulsarKind
from .pipeline import output_folder, refuse_inputs_among_outputs
from .sampler_settings import SamplerSettings

_ROUNDS = 6
_ROBUST_REFITS = 12
_ADAPTIVE_DRAWS = 50  # in each round


@dataclass(frozen=True)
class QuickLook:
    """APPROXIMATE: the noise is held at one best fit, and so are the weights of each TOA's neighbours."""

    outlier_probability: FloatArray
    #: The best-fitting parameters, under enterprise's names.
    parameters: dict[str, float]
    data: Table
    approximate: bool = True


def quick_look(
    pta: Any,
    model: str = OutlierOptions.model,
    *,
    nu: float | str = StudentMixture.nu,
    m: float = OutlierOptions.m,
    k: float | None = None,
    alpha: float = GaussianMixture.alpha,
    outlier_range: float | None = None,
    **law_options: Any,
) -> QuickLook:
    """Approximate outlier probabilities of a pulsar, in about a second. The arguments are as for `Gibbs`."""
    likelihood = one_pulsar(pta)
    law, prior = outlier_model(
        likelihood.observed.size,
        likelihood.outlier_range,
        model,
        range_is_a_turn=True,
        m=m,
        k=k,
        nu=nu,
        alpha=alpha,
        outlier_range=outlier_range,
        **law_options,
    )
    count = likelihood.observed.size
    if law.fixed_fraction is not None or law.priors or "epochs" in likelihood.tables:
        raise InputError(
            "A quick look needs mixture (with nu fixed), adaptive, gaussian-mixture or vvh17, and no epoch "
            "outliers. Run the sampler for the others."
        )
    with threadpool_limits(1), announce_compilation():
        fit, scales = likelihood.point_fit(law), np.ones(count)
        outliers = (
            _AdaptiveEstimate(law, likelihood) if isinstance(law, AdaptiveMixture) else _Estimate(law, prior)
        )
        for _ in range(_ROBUST_REFITS):  # so that a wild TOA does not take its neighbours with it
            points = Points.of(*fit.left_out(scales), likelihood.observed)
            previous, scales = scales, 1 / _mean_weight(Student(2.0), points)
            if np.max(np.abs(np.log(scales / previous))) < 2:
                break
        scales = np.where(points.chi2 > 25 * max(1, np.median(points.chi2)), scales, 1.0)
        for _ in range(_ROUNDS):
            fit.climb(scales)
            probability, weights = outliers.update(*fit.left_out(scales), likelihood.observed)
            scales = 1 / np.maximum(1 - probability + probability * weights, 1e-30)
    if not np.isfinite(probability).all():
        raise InputError(
            "The quick look gave probabilities that are not finite. Look for residuals or uncertainties "
            "that are too large or too small to square, or run the sampler."
        )
    parameters = dict(zip(likelihood.parameter_names, fit.values.tolist(), strict=False))
    return QuickLook(probability, parameters | outliers.parameters, likelihood.tables["data"])


class _Estimate:
    """The outlier model's part of the fit, by expectation-maximisation of theta."""

    def __init__(self, law: OutlierLaw, prior: FractionPrior) -> None:
        self._law, self._prior, self.parameters = law, prior, {"theta": prior.starting_value}

    def update(self, *data: FloatArray) -> tuple[FloatArray, FloatArray]:
        """P(z = 1) and E[1 / alpha | z = 1], given the residuals, their variances and the data."""
        points, prior = Points.of(*data), self._prior
        log_outlier = self._law.log_density(points)
        probability = outlier_probability(points.chi2, points.log_peak, log_outlier, self.parameters["theta"])
        self.parameters["theta"] = float(prior.k * prior.m + probability.sum()) / (prior.k + probability.size)
        return probability, _mean_weight(self._law, points)


class _AdaptiveEstimate:
    """The same for the adaptive law, whose fractions and weights have no useful mode and are averaged."""

    def __init__(self, law: AdaptiveMixture, likelihood: PulsarLikelihood) -> None:
        self._rng = np.random.default_rng(0)
        self._sampler = AdaptiveSampler(self._rng, law, likelihood.observed, likelihood.groups())
        self.parameters = self._sampler.parameters

    def update(self, *data: FloatArray) -> tuple[FloatArray, FloatArray]:
        sampler, probability, weights, parameters = self._sampler, np.zeros(data[0].size), [], []
        for _ in range(_ADAPTIVE_DRAWS):
            sampler.update(self._rng, *data[:2], adapt=False)
            probability += sampler.probability / _ADAPTIVE_DRAWS
            weights.append(sampler.weights)
            parameters.append(list(sampler.parameters.values()))
        self.parameters = dict(zip(self.parameters, np.median(parameters, axis=0).tolist(), strict=True))
        return probability, _mean_weight(sampler.law, Points.of(*data), weights=np.mean(weights, axis=0))


def write_quick_look(
    paths: Sequence[PathLike], out: PathLike, kind: PulsarKind, sampler: SamplerSettings, *, overwrite: bool
) -> QuickLook:
    """Write a table and a summary to `out`, but no noise file, which could pass for a sampled one."""
    refuse_inputs_among_outputs(kind, out)
    with output_folder(out, resume=False, overwrite=overwrite) as folder:
        likelihood = kind.likelihood(kind.load(paths))
        approximation = quick_look(likelihood, **sampler.outlier_settings)
        clear_outputs(folder)
        (folder / store.FILE_NAME).unlink(missing_ok=True)
        probability = approximation.outlier_probability
        columns: Table = {"p_outlier": probability, "approximate": np.full(probability.size, "yes")}
        write_csv(folder / "outliers.csv", outlier_table(approximation.data, kind.name, columns))
        summary = {
            "approximate": True,
            "converged": False,
            "best_fit": approximation.parameters,
            "model": sampler["model"],
            **{name: likelihood.metadata[name] for name in ("name", "warnings", "notes")},
            "version": __version__,
        }
        write_json(folder / SUMMARY_NAME, summary)
    return approximation


def _mean_weight(law: OutlierLaw, points: Points, **values: Any) -> FloatArray:
    """E[1 / alpha | r, z = 1], which for any mixture of scales is -2 d log density / d chi2."""
    step = 1e-4 * (1 + points.chi2)
    further = points._replace(chi2=points.chi2 + step)
    return 2 * (law.log_density(points, **values) - law.log_density(further, **values)) / step
