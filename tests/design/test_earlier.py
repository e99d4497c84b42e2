import pytest
from numpy.testing import assert_allclose

from tests.design.helpers import warned
from tests.helpers import assert_same, fit


def test_a_reference_that_the_first_release_chose_otherwise_is_warned_of(df):
    df["dose"] = df["w"].map({0: "5 mg", 1: "10 mg"})
    with warned("reference='5 mg' or reference='10 mg'"):
        today = fit("y ~ dose", df)
    assert_same(today, fit("y ~ w", df))
    assert_allclose(fit("y ~ dose", df, reference="10 mg").params, -today.params)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("control", ["Placebo", "usual care", "2_sham"])
def test_a_control_that_the_first_release_knew_needs_no_warning(df, control):
    df["arm"] = df["w"].map({0: control, 1: "1_active"})
    assert_same(fit("y ~ arm", df), fit("y ~ w", df))
