import numpy as np
import pytest

import dina
from tests.helpers import fit, formula, refused, text


def test_auto_is_the_corrected_sandwich_at_every_size():
    for rows in (500, 40_000):
        data = dina.simulate(n=rows)
        auto, sandwich = (
            dina.dina(formula("gaussian"), data, inference=kind)
            for kind in ("auto", "sandwich")
        )
        np.testing.assert_allclose(auto.conf_int(), sandwich.conf_int())
        assert "Satterthwaite" in text(auto)


@pytest.mark.parametrize("method", ["e", "pa-x", "x", "se"])
def test_a_wrong_sandwich_is_refused(df, method):
    with refused(method, 'inference="bootstrap"'):
        fit("b ~ w | x", df, "binomial", method=method)
