import pytest

import dina
from dina.analyses.subgroups.setting import Setting
from tests.report.helpers import trial


@pytest.mark.parametrize(
    ("offset", "unit"), [("log(years)", "years"), ("log(years * 12)", "")]
)
def test_an_exposure_keeps_its_unit_only_if_it_is_not_rescaled(offset, unit):
    data = trial(200)
    fit = dina.dina(f"k ~ w | 1 : x + offset({offset})", data, "poisson", weights="v")
    setting = Setting.of(fit._fit.design)
    assert (setting.unit, setting.adjusted, setting.repeats) == (unit, ("x",), True)
    assert setting.weighting.startswith("Counts are unweighted")
