import dina
from tests.estimation.flexible.helpers import CALL
from tests.helpers import refused


def test_refusals(stepped):
    data, fit = stepped
    for groups in (1, 2.5, "x1"):
        with refused("groups", "whole number"):
            fit.calibration(groups)
    with refused("groups=500", "150 at most"):
        fit.calibration(500)
    with refused("alpha"):
        fit.calibration(alpha=0.95)
    with refused("adaptive"):
        dina.nonparametric(CALL, data, effect="adaptve")
