"""The enterprise PTA of one pulsar as a likelihood for `Gibbs`."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from ..._per_toa import mismatch_note
from ..._types import FloatArray
from ...errors import InputError
from ...outliers.fraction import FractionPrior
from ...outliers.law import OutlierLaw
from ..base import CompositeLikelihood, Likelihood
from .linalg.block_basis import BlockBasis
from .model import description
from .model.full_basis import FullBasis
from .model.reading import PulsarSignals, read_model, require_one_pulsar
from .model.singularities import find_singularities
from .model.starting_values import flat_variance, starting_ranges
from .model.terms import PulsarModel
from .model.white_variance import WhiteVariance
from .point_fit import PointFit
from .process_odds import process_odds
from .sampler import PTASampler, SweepSetup
from .steps.plan import make_plan

log = logging.getLogger(__name__)

_START_ATTEMPTS = 1000
_EPOCH_OUTLIER_FRACTION = 0.01  # the mean of the prior on theta_epoch

#: Parameter values as enterprise takes them: a dictionary, or an array in the order of `pta.param_names`.
Params = Mapping[str, Any] | ArrayLike


class PulsarLikelihood(Likelihood):
    """The enterprise PTA of one pulsar. With `epoch_outliers`, each ECORR epoch has an indicator too."""

    range_is_a_turn = True

    def __init__(self, pta: Any, *, epoch_outliers: bool = False) -> None:
        self.pta = pta
        with threadpool_limits(1):  # so that rounding does not depend on the cores
            self._set_up(read_model(pta), epoch_outliers)

    def _set_up(self, model: PulsarModel, epoch_outliers: bool) -> None:
        full_basis = FullBasis(model)
        basis = BlockBasis(model, full_basis)
        singularities = find_singularities(model)
        self.outlier_range = description.spin_period(model.pulsar)
        epoch_count = basis.epoch_columns.size
        if epoch_outliers and not epoch_count:
            raise InputError(
                "Epoch outliers need ECORR epochs of two or more TOAs, and this model has none. Add ECORR (a "
                "Constant of -12 will do); an epoch of one TOA is already judged as that TOA."
            )
        white = WhiteVariance(model.white, model.black_box_white, model.errors)
        epoch_prior = FractionPrior(_EPOCH_OUTLIER_FRACTION, epoch_count) if epoch_outliers else None
        plan = make_plan(model, basis)
        self._model = model
        self._setup = SweepSetup(model, full_basis, basis, white, plan, singularities, epoch_prior)

        outlier_names = ["theta_epoch"] if epoch_outliers else []
        super().__init__(model.observed, [*model.parameters.names, *outlier_names])
        self.outlier_parameter_names = outlier_names
        self.tables["data"] = description.data_table(model)
        if epoch_outliers:
            self.tables |= description.epoch_tables(model, self.tables["data"])
        self.edges = description.prior_edges(model)
        self.metadata = {
            "kind": "pulsar",
            "name": str(model.pulsar.name),
            "notes": list(getattr(model.pulsar, "reader_notes", [])),
            "warnings": [*model.warnings, *(singularity.message for singularity in singularities)],
            "constants": model.parameters.constants,
            "vectors": model.parameters.vectors,
        }
        if self._general_path_reasons() or basis.process_prior.correlated_columns.size:
            self.warmup = 1000
        elif not self._setup.plan.deterministic_and_basis:
            self.warmup = 150
        self._describe()

    def groups(self) -> NDArray[np.str_]:
        """Each datum's backend. A backend's wideband DM measurements are a group of their own."""
        backends, is_dm = super().groups(), self.tables["data"].get("kind", "toa") == "dm"
        return np.where(is_dm, np.char.add(backends, "_dm"), backends)

    def T(self, params: Params) -> FloatArray:
        """The basis (data, columns): `pta.get_basis`, then any kernel ECORR or marginalising timing model."""
        return self._setup.full_basis.matrix(self._model.parameters.vector(params))

    def N(self, params: Params) -> FloatArray:
        """The variance (data,) of the white noise, without ECORR."""
        return self._setup.white.variances(self._model.parameters.vector(params))

    def B(self, params: Params) -> FloatArray:
        """The prior variances (columns,) of b, 1e40 for the timing model; a matrix if any prior is one."""
        return self._setup.full_basis.prior(self._model.parameters.vector(params))

    def residuals(self, params: Params) -> FloatArray:
        """The data (data,) less the deterministic signals."""
        return self._model.residuals(self._model.parameters.vector(params))

    def log_likelihood(self, params: Params) -> float:
        """`pta.get_lnlikelihood` up to a constant: b is integrated out, and there are no outliers."""
        values = self._model.parameters.vector(params)
        return self._sampler.collapsed.log_likelihood(values, np.ones(self.observed.size))

    def start(self, rng: Generator, law: OutlierLaw) -> PTASampler:
        parameters, near = self._model.parameters, starting_ranges(self._model)
        for _ in range(_START_ATTEMPTS):
            values = parameters.draw_start(rng, near)
            if not (cause := self._model.describe_non_finite(values)):
                return PTASampler(self._setup, values, flat_variance(self._model, law.uniform_width))
        raise InputError(
            f"{cause}. None of {_START_ATTEMPTS} starting points worked. Narrow the signal's priors."
        )

    def point_fit(self, law: OutlierLaw) -> PointFit:
        """A fit without sampling, for `quick_look`, from a start that suits most pulsars."""
        parameters = self._model.parameters
        values = parameters.typical(0.6)
        for index, (low, high) in starting_ranges(self._model).items():
            if index < parameters.count:
                prior = parameters.priors[index]
                values[index] = min(max(0.3 * low + 0.7 * high, prior.bulk_low), prior.bulk_high)
        if cause := self._model.describe_non_finite(values):
            raise InputError(f"{cause}, where a quick look starts. Narrow its priors, or run the sampler.")
        sampler = PTASampler(self._setup, values, flat_variance(self._model, law.uniform_width))
        return PointFit(sampler.collapsed, parameters, values)

    def _process_odds(
        self, samples: Mapping[str, FloatArray], scales: FloatArray
    ) -> dict[str, dict[str, Any]]:
        """For each noise process its `ProcessOdds`, from a run's samples and mean scales."""
        if not self._model.parameters.count:
            return {}
        draws = np.stack([samples[name] for name in self._model.parameters.names], axis=-1)
        with threadpool_limits(1):
            odds = process_odds(self._model, self._sampler.collapsed, draws, scales)
        return {name: own._asdict() for name, own in odds.items()}

    def fingerprint(self) -> dict[str, str]:
        return description.fingerprint(self._model) | {"epoch outliers": str("epochs" in self.tables)}

    @cached_property
    def _sampler(self) -> PTASampler:
        return PTASampler(self._setup, self._model.parameters.typical(), flat_variance(self._model))

    def _general_path_reasons(self) -> list[str]:
        parameters, coupled = self._model.parameters, self._setup.plan.coupled_white_noise
        by_enterprise = parameters.prior_draws.keys() - parameters.inverse_gammas.keys()
        return [
            *self._model.general_path_reasons,
            *(f"{parameters.names[block[0]]} has a step of its own" for block in coupled),
            *(
                f"the prior of {parameter.name} is evaluated by enterprise"
                for parameter in parameters.free
                if parameters.indices_named(parameter.name)[0] in by_enterprise
            ),
        ]

    def _describe(self) -> None:
        """Log how the model will be sampled, and add to the notes what is odd about it."""
        model, basis, name = self._model, self._setup.basis, self.metadata["name"]
        if reasons := self._general_path_reasons():
            log.info(
                "%s takes the general path, through the PTA's own methods: %s.", name, "; ".join(reasons)
            )
        else:
            log.debug("%s takes the fast path: every signal has a known structure.", name)
        for warning in self.metadata["warnings"]:
            log.warning("%s", warning)
        if "stoas" in model.mismatched:  # the only one of them that a result holds
            self.metadata["notes"].append(mismatch_note(["stoas"]))
            log.warning("%s: %s", name, self.metadata["notes"][-1])
        if basis.redundant_count:
            note = (
                f"The design matrix is singular: {basis.redundant_count} of its columns repeat others or are "
                "zero. They were left out, which changes nothing else."
            )
            log.warning("%s: %s", name, note)
            self.metadata["notes"].append(note)


def one_pulsar(pta: Any) -> PulsarLikelihood:
    """The likelihood of a PTA, or that likelihood itself, for a function that cannot take an array."""
    if isinstance(pta, PulsarLikelihood):
        return pta
    require_one_pulsar(len(pta.parts if isinstance(pta, CompositeLikelihood) else PulsarSignals.of(pta)))
    return PulsarLikelihood(pta)
