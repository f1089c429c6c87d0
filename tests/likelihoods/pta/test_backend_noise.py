"""A backend's step, against the likelihood of all the data."""

import numpy as np
import pytest

from enterprise_outliers import Gibbs, PTALikelihood
from enterprise_outliers.likelihoods.pta.steps import backend_directions, backend_noise
from enterprise_outliers.sampling.chain import Chain
from tests.pulsars import build_pta


def dense_log_likelihood(like, chain, values, directions):
    """Given the global coefficients, but for their `directions`. The local ones are integrated out."""
    noise, basis, count = chain.noise, like._setup.basis, len(like.pta.param_names)
    columns, local = like.T(values[:count]), np.zeros((like.observed.size, len(basis.local)))
    for place, column in enumerate(basis.local):
        local[column.rows, place] = column.entries

    def fit(coefficients):
        return columns @ basis.full_coefficients(coefficients, np.zeros(len(basis.local)))

    coefficients, variances = noise._global_coefficients, noise.collapsed.global_variances(values)
    sigmas = np.sqrt(like.N(values[:count]) * chain.outliers.scales)
    local_variances = noise.local_prior.variances(values)
    # One least-squares problem, with a row for each datum and for each coefficient's prior.
    system = np.block(
        [
            [
                np.column_stack(
                    [*map(fit, directions), local, like.residuals(values[:count]) - fit(coefficients)]
                )
                / sigmas[:, None]
            ],
            [
                np.column_stack([directions.T, np.zeros((variances.size, local.shape[1])), -coefficients])
                / np.sqrt(variances)[:, None]
            ],
            [np.pad(np.diag(local_variances**-0.5), ((0, 0), (len(directions), 1)))],
        ]
    )
    pivots = np.abs(np.diag(np.linalg.qr(system, mode="r")))
    return -0.5 * pivots[-1] ** 2 - np.log([*pivots[:-1], *sigmas, *np.sqrt(local_variances)]).sum()


@pytest.mark.parametrize("kind", ["standard", "dm, chromatic", "varying basis"])
@pytest.mark.parametrize("with_directions", [False, True])
def test_each_backend_sees_the_likelihood_that_the_earlier_ones_left(monkeypatch, kind, with_directions):
    monkeypatch.setattr(backend_directions, "_HIGH_LEVERAGE", 0.0 if with_directions else np.inf)
    like = PTALikelihood(build_pta(kind))
    chain = Chain(Gibbs(like)._posterior, seed=3, number=0, warmup=50)
    chain.run(50)
    (step,), sample, compared = chain.noise.backend_noise, backend_noise._Backend.sample, []
    assert (step.directions.counts > 0).tolist() == [with_directions] * 2

    def compare_and_sample(self, rng, values, covariance, columns, others, adapt):
        first = sum(compared)
        directions, moved = step.directions.vectors[first : first + len(columns) - 1], values.copy()
        moved[self.move.proposal.blocks[0]] += 0.2
        ours = [backend_noise._log_likelihood(at, covariance, columns, others)[0] for at in (values, moved)]
        dense = [dense_log_likelihood(like, chain, at, directions) for at in (values, moved)]
        assert np.diff(ours) == pytest.approx(np.diff(dense), abs=1e-6)
        compared.append(len(directions))
        return sample(self, rng, values, covariance, columns, others, adapt)

    monkeypatch.setattr(backend_noise._Backend, "sample", compare_and_sample)
    for backend in step.backends:
        backend.always_stepped = True
    chain.sweep()
    assert len(compared) == 2


def test_a_chain_restored_from_another_s_state_goes_on_as_that_one_does(monkeypatch):
    monkeypatch.setattr(backend_directions, "_HIGH_LEVERAGE", 0.0)
    posterior = Gibbs(build_pta())._posterior
    one, other = (Chain(posterior, seed=1, number=number, warmup=100) for number in range(2))
    one.run(110)
    other.run(110)
    other.restore(one.save())
    np.testing.assert_array_equal(other.run(5), one.run(5))
