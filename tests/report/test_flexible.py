from tests.analyses.helpers import flexible_fit
from tests.helpers import text


def test_the_summary_gives_the_verdict_the_slope_and_the_shares():
    flexible = flexible_fit()
    printed, slope = text(flexible), flexible.calibration().slope
    assert "The effect varies" in printed
    assert (
        f"slope {slope:.2f} (95% CI {slope.lower:.2f} to {slope.upper:.2f})" in printed
    )
    assert f"{flexible.importance.loc['x', 'share']:.0%} z " in printed
