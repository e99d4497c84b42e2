import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.absorbed import Absorbed, Arrowhead


def test_eliminating_the_levels_inverts_the_dense_information():
    rng = np.random.default_rng(0)
    x, weights, codes = (
        rng.normal(size=(2, 60)),
        rng.uniform(1, 2, 60),
        np.arange(60) % 5,
    )
    ridge, gradients = rng.uniform(size=7), rng.normal(size=(3, 7))
    dense = np.vstack([x, np.eye(5)[:, codes]])
    inverse = np.linalg.inv(dense * weights @ dense.T + np.diag(ridge))
    found = Arrowhead.of(x, weights[None, None], Absorbed(codes, 5), ridge)
    assert_allclose(found.solve(gradients), gradients @ inverse)
    assert_allclose(found.variances(), inverse.diagonal())
