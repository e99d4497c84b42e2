import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.genmod.families import links

from dina.numerics.links import IDENTITY, LOG, LOGIT


@pytest.mark.parametrize(
    ("link", "theirs"),
    [(IDENTITY, links.Identity()), (LOGIT, links.Logit()), (LOG, links.Log())],
)
def test_means_and_slopes_are_those_of_statsmodels(link, theirs):
    eta = np.linspace(-8, 8, 17)
    assert_allclose(link.mean(eta), theirs.inverse(eta))
    assert_allclose(link.slope(eta), theirs.inverse_deriv(eta))
