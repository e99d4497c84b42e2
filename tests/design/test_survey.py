import pytest

from tests.design.helpers import warned
from tests.helpers import assert_same, fit, refused


@pytest.fixture
def sampled(df):
    return df.assign(stratum=df.index // 40, unit=df.index // 4)


def surveyed(data, cluster="unit", survey_strata="stratum"):
    data = data.assign(fold=data.index // 4 % 3)
    return fit("y ~ w | x", data, cluster=cluster, survey_strata=survey_strata)


def test_units_may_be_numbered_afresh_in_each_stratum(sampled):
    assert_same(surveyed(sampled.assign(unit=sampled["unit"] % 10)), surveyed(sampled))


def test_a_lone_unit_is_warned_of_and_swapped_arguments_are_refused(sampled):
    with refused("Every stratum of 'unit'", "swapped"):
        surveyed(sampled, cluster="stratum", survey_strata="unit")
    sampled.loc[:3, "stratum"] = 77
    with warned("stratum 77 of 'stratum' has one sampling unit"):
        surveyed(sampled)
