import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.cumulative import Cumulative
from tests.families.helpers import trial


def test_the_profile_likelihood_has_its_derivatives():
    d, step = trial(60), 1e-5
    model = Cumulative(1.0 * d["y"].to_numpy(), d["three"].to_numpy())
    x, w = d[["x", "z"]].to_numpy().T, d["s"].to_numpy()[None, None]
    u = (np.array([0.3, -0.7]) @ x)[None, None]
    for j, line in enumerate(x):
        up, down = u + step * line, u - step * line
        slope = (model.value(up, w) - model.value(down, w)) / (2 * step)
        assert_allclose(model.scores(x, u, w)[j].sum(), slope, rtol=1e-6)
        bend = (model.residual(down, w) - model.residual(up, w))[0, 0] / (2 * step)
        assert_allclose(model.hessian_times(x, u, w)[j], bend, atol=1e-7)
        assert_allclose(model.information(x, u, w)[j], x @ bend, rtol=1e-6)
    # A row's score is how its weight moves the gradient.
    more = w * np.exp(step * (np.arange(60) == 7))
    moved = x @ (model.residual(u, more) - model.residual(u, w))[0, 0] / step
    assert_allclose(model.scores(x, u, w)[:, 7], moved, rtol=1e-3)
