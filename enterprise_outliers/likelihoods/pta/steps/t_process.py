"""Step 2 for the alphas of a t-process, which have inverse-gamma priors, with all of b integrated out.

Given the power law, they are a free spectrum in units of that power law, with rho^2 = alpha. Where the data
fix a frequency's power, its alpha holds the power law back, so the two are updated in turn a few times.
"""

import math

import numpy as np
from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.metropolis import Metropolis
from ....mcmc.priors import Prior, prior_table
from ..linalg import gaussian
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from ..model.terms import TProcess
from .free_spectrum import Spectrum, draw_spectrum
from .own_equations import own_equations

#: The width in log10 rho of a slice step's first bracket. The prior's tail is long.
_BRACKET = 4.0
_ROUNDS = 2


class TProcessStep(Stateful):
    """Updates the alphas of `process`, which occupies these `columns`. Its power law has other steps too."""

    saved = ("moves",)

    def __init__(
        self, prior: ProcessPrior, parameters: Parameters, process: TProcess, columns: IntArray
    ) -> None:
        self._prior, self._process, self._columns = prior, process, columns
        self.indices = np.array(process.alphas)
        shapes, self._scales = np.array([parameters.inverse_gammas[i] for i in process.alphas]).T.copy()
        # If alpha ~ InvGamma(shape, scale), log10 rho has the density alpha^-shape exp(-scale / alpha).
        self._rho_priors = prior_table(
            [Prior(-math.inf, math.inf, 0.0, _BRACKET, slope=-shape * math.log(100)) for shape in shapes]
        )
        block = process.power_law.indices
        # The one alpha of the adaptive form holds nothing back.
        moved = block and len(process.alphas) > 1 and not parameters.has_black_box_prior(block)
        self.moves = [Metropolis(parameters.priors, [block], steps=2 * len(block))] if moved else []

    def update(self, rng: Generator, values: FloatArray, equations: FloatArray, *, adapt: bool) -> None:
        """`equations` are the normal equations of all the processes."""
        columns, without_alphas = self._columns[self._process.scaled_columns(values)], values.copy()
        without_alphas[self.indices] = 0.0
        others = self._prior.variances(without_alphas)[columns]
        equations = own_equations(self._prior, values, equations, columns)
        self._draw_alphas(rng, values, equations, others)

        def log_likelihood(values: FloatArray) -> float:
            return gaussian.log_evidence(equations, others + self._process.compute(values))

        for move in _ROUNDS * self.moves:
            move.update(rng, values, log_likelihood, adapt=adapt)
            self._draw_alphas(rng, values, equations, others)

    def _draw_alphas(
        self, rng: Generator, values: FloatArray, equations: FloatArray, others: FloatArray
    ) -> None:
        power_law = self._process.power_law.compute(values)[self._process.scaled_columns(values)]
        spectrum = Spectrum(others, power_law, self._rho_priors, self._scales)
        log10_rho = draw_spectrum(rng, 0.5 * np.log10(values[self.indices]), spectrum, equations)
        values[self.indices] = 100.0**log10_rho


def t_process_steps(prior: ProcessPrior, parameters: Parameters, indices: set[int]) -> list[TProcessStep]:
    """A step for each t-process whose parameters are among `indices`, and act on no other process."""
    return [
        TProcessStep(prior, parameters, own, columns)
        for process, columns in prior.processes
        if isinstance(own := process.prior, TProcess)
        and set(own.indices) <= indices
        and parameters.has_inverse_gamma_prior(own.alphas)
        and prior.is_separable(process, columns)
    ]
