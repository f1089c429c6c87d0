"""The Gram matrix of columns that are mostly zero."""

import numpy as np

from enterprise_outliers.likelihoods.pta.linalg.sparse_columns import _sparse_run, square


def test_the_square_of_sparse_columns():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((300, 200))
    rows[:, 30:180] *= rng.random((300, 150)) < 0.05
    assert _sparse_run(rows) == (30, 180)
    np.testing.assert_allclose(square(rows), rows.T @ rows, rtol=0, atol=1e-11)
