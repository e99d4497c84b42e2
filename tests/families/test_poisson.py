from tests.helpers import fit, text


def test_poisson_on_a_binary_outcome_gives_risk_ratios(df):
    assert "log risk ratio of b = 1" in text(fit("b ~ w", df, "poisson"))
    assert "rate ratio" in text(fit("k ~ w", df.assign(k=df["k"] / 3), "poisson"))
