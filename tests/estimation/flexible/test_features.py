import pytest

import dina
from tests.estimation.flexible.helpers import draw, error


def test_an_outlying_modifier_does_not_flatten_the_effect():
    data = draw(lambda d: d.x1)
    data.loc[0, "x1"] = 30
    with pytest.warns(dina.DinaWarning, match="absurdly far"):
        fit = dina.nonparametric("y ~ treat | x1 + x3 : x2", data)
    assert error(fit, data[1:]) < 0.06
