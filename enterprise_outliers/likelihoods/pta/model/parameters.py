"""A PTA's parameters as one vector: the free ones in enterprise's order, then any constants."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from enterprise.signals import gp_priors
from enterprise.signals import parameter as enterprise_parameter
from enterprise.signals.parameter import ConstantParameter, Parameter
from numpy.random import Generator
from numpy.typing import ArrayLike

from ...._types import FloatArray
from ....errors import InputError
from ....mcmc.priors import Prior
from .enterprise_signals import Formula

LogDensity = Callable[[dict[str, Any]], float]

_PRIOR_DRAWS = 200
_LONGEST_JOINT_VECTOR = 6


class Parameters:
    """Gives every number of the model an index in the vector `values`.

    Args:
        free: enterprise's `pta.params`.
        coefficients: the names of those that stand for coefficients b, which are drawn in closed form.
    """

    def __init__(self, free: list[Any], coefficients: set[str]) -> None:
        self.free = free
        self.names: list[str] = []
        self.priors: list[Prior] = []
        self.constants: dict[str, Any] = {}
        self._indices: dict[str, list[int]] = {}
        self._fixed_values: list[float] = []
        self._constant_objects: list[Any] = []
        for parameter in free:
            if parameter.name in self._indices:
                continue  # enterprise lists a name twice if two signals each made a parameter of it
            names = [f"{parameter.name}_{i}" for i in range(parameter.size or 0)] or [parameter.name]
            self._indices[parameter.name] = list(range(len(self.names), len(self.names) + len(names)))
            self.names += names
        self._by_name = {parameter.name: parameter for parameter in free}
        self.coefficient_indices = {index for name in coefficients for index in self._indices[name]}

        #: Prior terms that only enterprise can evaluate, each with the indices that it depends on.
        self._black_box_priors: list[tuple[set[int], LogDensity]] = []
        #: Draws from those priors, to start from: (draws,) for each of their indices.
        self.prior_draws: dict[int, FloatArray] = {}
        #: The shape and the scale of those of them that are inverse-gamma distributions, by index.
        self.inverse_gammas: dict[int, tuple[float, float]] = {}
        for parameter in self._by_name.values():
            size = parameter.size or 1
            if parameter.name in coefficients:
                self.priors += [Prior.flat(-1e-12, 1e-12)] * size
            else:
                self.priors += _known_priors(parameter, size) or self._add_black_box_prior(parameter)

    @property
    def count(self) -> int:
        """The number of free values."""
        return len(self.names)

    def indices(self, parameters: Iterable[Any]) -> list[int]:
        """The indices of the free ones among `parameters`, which are objects or names."""
        names = [item if isinstance(item, str) else getattr(item, "name", None) for item in parameters]
        return sorted(
            {index for name in names for index in self._indices.get(name or "", [])}
            - self.coefficient_indices
        )

    def free_and_fixed(self, arguments: Mapping[str, Any]) -> tuple[dict[str, int], dict[str, Any]]:
        """Of a function's arguments, the indices of the free ones and the values of the others."""
        free = {key: found[0] for key, value in arguments.items() if (found := self.indices([value]))}
        return free, {
            key: getattr(value, "value", value) for key, value in arguments.items() if key not in free
        }

    def indices_named(self, name: str) -> list[int]:
        return self._indices[name]

    def index(self, argument: Any) -> int:
        """The index of a scalar parameter, or a new one for a constant or a plain number."""
        if isinstance(argument, Parameter):
            return self._indices[argument.name][0]
        self._fixed_values.append(
            float(argument.value if isinstance(argument, ConstantParameter) else argument)
        )
        return self.count + len(self._fixed_values) - 1

    def note_constants(self, parameters: Iterable[Any]) -> None:
        """Record the values of the constants among `parameters`."""
        for constant in parameters:
            if isinstance(constant, ConstantParameter):
                if constant.value is None:
                    raise InputError(
                        f"{constant.name} is a Constant with no value. Call pta.set_default_params(noise) "
                        "first, with a noise dictionary that holds it."
                    )
                self._constant_objects.append(constant)
                self.constants[constant.name] = np.asarray(constant.value, dtype=float).tolist()

    def check_constants(self, params: Mapping[str, Any]) -> None:
        """Refuse a constant that the PTA, or `params`, now gives another value than the one read."""
        for constant in self._constant_objects:
            read, now = self.constants[constant.name], params.get(constant.name, constant.value)
            if not np.array_equal(now, read):
                raise InputError(
                    f"The constant {constant.name} was {read} when the model was read, and is now {now}. "
                    "Set constants first, and then build Gibbs or PTALikelihood."
                )

    def vector(self, params: Mapping[str, Any] | ArrayLike) -> FloatArray:
        """All values, from enterprise's dictionary or its array of the free ones."""
        self.check_constants(params if isinstance(params, Mapping) else {})
        if isinstance(params, Mapping):
            values = np.zeros(self.count)
            for name, indices in self._indices.items():
                if name not in params and indices[0] not in self.coefficient_indices:
                    raise InputError(f"There is no value for the parameter {name}.")
                values[indices] = params.get(name, 0.0)
        else:
            values = np.asarray(params, dtype=float)
            listed = [index for parameter in self.free for index in self._indices[parameter.name]]
            if len(listed) > self.count and values.shape == (len(listed),):  # a name stands twice
                values = values[np.unique(listed, return_index=True)[1]]
            if values.shape != (self.count,):
                raise InputError(
                    f"The model has {self.count} parameters, but got values of shape {values.shape}."
                )
        return np.concatenate([values, self._fixed_values])

    def as_dict(self, values: FloatArray) -> dict[str, Any]:
        """The free values as enterprise takes them."""
        return {
            name: values[indices] if self._by_name[name].size else float(values[indices[0]])
            for name, indices in self._indices.items()
        }

    def typical(self, position: float = 0.5) -> FloatArray:
        """Values at which to try out a signal: the fraction `position` of the way across each prior."""
        values = [prior.bulk_low + position * (prior.bulk_high - prior.bulk_low) for prior in self.priors]
        for index, prior_draws in self.prior_draws.items():
            values[index] = prior_draws[int(position * (_PRIOR_DRAWS - 1))]
        return self.vector(values)

    def draw_start(self, rng: Generator, near: Mapping[int, tuple[float, float]]) -> FloatArray:
        """Values from the bulk of the priors, and from the ranges `near` for the indices that it has."""
        drawn = [prior.draw_start(rng, near.get(index)) for index, prior in enumerate(self.priors)]
        for index, prior_draws in self.prior_draws.items():
            drawn[index] = float(rng.choice(prior_draws))
        return self.vector(drawn)

    def fingerprint(self) -> dict[str, str]:
        """The priors and the constants, as `Likelihood.fingerprint` has them."""
        priors = {f"the prior of {p.name}": repr(p).removeprefix(f"{p.name}:") for p in self.free}
        return priors | {f"the value of {name}": str(value) for name, value in self.constants.items()}

    @property
    def vectors(self) -> dict[str, int]:
        """The length of each parameter that is a vector."""
        return {name: parameter.size for name, parameter in self._by_name.items() if parameter.size}

    def blocks(self, indices: Iterable[int]) -> list[list[int]]:
        """Split `indices` for Metropolis: a block for each element of a long vector, one for the rest."""
        long = {i for own in self._indices.values() if len(own) > _LONGEST_JOINT_VECTOR for i in own}
        chosen = set(indices)
        return [block for block in [sorted(chosen - long), *([i] for i in sorted(chosen & long))] if block]

    def add_prior(self, indices: Iterable[int], log_density: LogDensity) -> None:
        """Add a prior term that only enterprise can evaluate."""
        self._black_box_priors.append((set(indices), log_density))

    def has_black_box_prior(self, indices: Iterable[int]) -> bool:
        """Whether `priors` leaves out a term that depends on one of these indices."""
        chosen = set(indices)
        return any(chosen & own for own, _ in self._black_box_priors)

    def has_inverse_gamma_prior(self, indices: Iterable[int]) -> bool:
        """Whether these elements of one parameter are in `inverse_gammas`, and in no other prior term."""
        chosen = set(indices)
        terms = sum(bool(chosen & own) for own, _ in self._black_box_priors)
        return terms == 1 and chosen <= self.inverse_gammas.keys()

    def with_black_box_priors(
        self, indices: Iterable[int], log_target: Callable[[FloatArray], Any]
    ) -> Callable[[FloatArray], Any]:
        """`log_target`, plus the prior terms on `indices` that `priors` leaves out."""
        chosen = set(indices)
        terms = [term for own, term in self._black_box_priors if chosen & own]
        if not terms:
            return log_target

        def with_priors(values: FloatArray) -> Any:
            params = self.as_dict(values)
            with np.errstate(divide="ignore", invalid="ignore"):  # enterprise takes the log of a zero density
                total = float(sum(term(params) for term in terms))
            return total + log_target(values) if total > -math.inf else -math.inf

        return with_priors

    def _add_black_box_prior(self, parameter: Any) -> list[Prior]:
        indices = self.indices(parameter.params)
        if known := _inverse_gamma(parameter):
            self.inverse_gammas |= dict.fromkeys(indices, known)
            self.add_prior(indices, lambda params: _log_inverse_gamma(params[parameter.name], *known))
        else:
            self.add_prior(indices, lambda params: parameter.get_logpdf(params=params))
        prior_draws = _draw_from_prior(parameter).reshape(_PRIOR_DRAWS, -1).T
        self.prior_draws.update(zip(self._indices[parameter.name], prior_draws, strict=True))
        return [Prior.flat(*np.quantile(column, [0.01, 0.99])) for column in prior_draws]


def _known_priors(parameter: Any, size: int) -> list[Prior] | None:
    """A `Prior` for each element, if the parameter has one of enterprise's usual priors."""
    if not hasattr(parameter, "prior"):
        return None
    formula = Formula.of(parameter.prior)
    makers: dict[Any, tuple[Callable[..., Prior], tuple[str, ...]]] = {
        enterprise_parameter.UniformPrior: (Prior.uniform, ("pmin", "pmax")),
        enterprise_parameter.LinearExpPrior: (Prior.linear_exp, ("pmin", "pmax")),
        enterprise_parameter.NormalPrior: (Prior.normal, ("mu", "sigma")),
        enterprise_parameter.TruncNormalPrior: (Prior.normal, ("mu", "sigma", "pmin", "pmax")),
    }
    if formula.function not in makers:
        return None
    make, keys = makers[formula.function]
    arguments = [formula.arguments[key] for key in keys]
    if any(isinstance(item, Parameter | ConstantParameter) or np.ndim(item) > 1 for item in arguments):
        return None
    try:
        return [
            make(*map(float, row)) for row in zip(*(np.broadcast_to(a, size) for a in arguments), strict=True)
        ]
    except InputError as error:
        raise InputError(f"{parameter.name}: {error}") from None


def _inverse_gamma(parameter: Any) -> tuple[float, float] | None:
    """The shape and the scale, if the parameter has enterprise's `InvGamma` prior with fixed ones."""
    if not hasattr(parameter, "prior"):
        return None
    formula = Formula.of(parameter.prior)
    shape, scale = formula.arguments.get("alpha"), formula.arguments.get("gamma")
    if formula.is_one_of(gp_priors.InvGammaPrior) and isinstance(shape, Real) and isinstance(scale, Real):
        return float(shape), float(scale)
    return None


def _log_inverse_gamma(x: FloatArray | float, shape: float, scale: float) -> float:
    """Up to a constant. scipy.stats takes a hundred times as long."""
    return -float(np.sum((shape + 1) * np.log(x) + scale / x)) if np.min(x) > 0 else -math.inf


def _draw_from_prior(parameter: Any) -> FloatArray:
    """Repeatable draws from a prior. enterprise uses NumPy's global stream, which is left as it was."""
    stream = np.random.get_state()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    try:
        return np.array([enterprise_parameter.sample(parameter)[parameter.name] for _ in range(_PRIOR_DRAWS)])
    except AttributeError:  # a UserParameter need not have a sampler
        return _draw_from_grid(parameter)
    finally:
        np.random.set_state(stream)  # noqa: NPY002


def _draw_from_grid(parameter: Any) -> FloatArray:
    decades = np.logspace(-25, 12, 750)
    grid = np.unique(np.concatenate([-decades, np.linspace(-25, 25, 2001), decades]))
    mass = np.zeros(grid.size)
    if parameter.size is None and len(parameter.params) == 1:
        with np.errstate(all="ignore"):
            mass = np.nan_to_num([parameter.get_pdf(x) for x in grid]) * np.gradient(grid)
    if np.count_nonzero(mass) < 2:
        raise InputError(
            f"{parameter.name}: cannot find where its prior lies. Give its UserParameter a sampler."
        )
    return np.random.default_rng(0).choice(grid, _PRIOR_DRAWS, p=mass / mass.sum())
