import pytest
from numpy.testing import assert_allclose

from tests.helpers import CALLS, assert_same, fit


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_nuisances_satisfy_their_definitions(df, left, family):
    result = fit(f"{left} ~ w | x : z", df.set_index(df.index[::-1]), family)
    rows = result.nuisance
    assert list(rows) == ["fold", "nu", "e_0", "e_1", "eta_0", "eta_1", "a_0", "a_1"]
    assert rows.index.equals(df.index[::-1])
    assert_allclose(rows["fold"], df["fold"])
    assert_allclose(rows["nu"], rows.eval("a_0 * eta_0 + a_1 * eta_1"), atol=1e-12)
    assert_allclose(rows["eta_1"] - rows["eta_0"], result.predict(), atol=1e-3)


def test_spellings_of_a_known_propensity(df):
    df["e"] = 0.45
    first, *others = (
        fit("b ~ w | x", df, "binomial", propensity=given)
        for given in (0.45, {0: 0.55, 1: 0.45}, "e", df["e"].to_numpy(), df["e"])
    )
    assert_allclose(first.nuisance["e_1"], 0.45)
    for other in others:
        assert_same(first, other)
