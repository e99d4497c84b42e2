import pytest

from tests.helpers import fit, text


def test_a_gain_in_risk_is_printed_in_percentage_points(df):
    found = fit("b ~ w | 1 : x", df, "binomial").targeting("lower", "x")
    printed = text(found)
    assert "Fall in the risk of b = 1, percentage points" in printed
    shown = float(printed.split("Qini area: ")[1].split()[0])
    assert shown == pytest.approx(100 * found.area["estimate"], abs=0.05)
