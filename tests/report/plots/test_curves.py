import dina
from tests.report.helpers import trial, words


def test_the_curve_has_a_rug_and_its_test():
    data = trial()
    for terms, test in (
        ("z", lambda f: f.test_heterogeneity().pvalue),
        ("ns(z, 2) + x", lambda f: f.anova()["p"].iloc[0]),
    ):
        fit = dina.dina(f"y ~ w | {terms}", data)
        ax = fit.plot("effect", x="z")
        assert f"Interaction: p = {test(fit):#.2g}" in words(ax)
    (rug,) = (one.get_xdata() for one in ax.lines if one.get_marker() == "|")
    assert len(rug) > 100
    assert set(rug) <= set(data["z"])
