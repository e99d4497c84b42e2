import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import fit, refused


def columns(df):
    return np.column_stack([np.ones(len(df)), df["x"], df["g"] == "b", df["g"] == "c"])


def test_the_coefficient_table_is_consistent(two):
    assert_allclose(two.bse**2, np.diag(two.cov_params()))
    assert_allclose(two.pvalues, 2 * stats.t.sf(abs(two.tvalues), two.df))
    assert_allclose(
        two.conf_int(0.1)["upper"], two.params + stats.t.ppf(0.95, two.df) * two.bse
    )
    tidy = two.tidy(exponentiate=True)
    assert list(tidy) == ["term", "estimate", "se", "z", "p", "lower", "upper", "arm"]
    assert_allclose(tidy[["lower", "upper"]], np.exp(two.conf_int()))


def test_effects_by_row_group_and_overall(two, df):
    x, covariance = columns(df), two.cov_params().to_numpy()
    assert list(two.effects()) == ["estimate", "se", "lower", "upper", "p"]
    assert_allclose(two.effects()["estimate"], x @ two.params)
    assert_allclose(two.effects()["se"] ** 2, np.diag(x @ covariance @ x.T))
    assert_allclose(two.effects(scale="ratio")["lower"], np.exp(two.effects()["lower"]))
    for table, rows in [
        (two.average_effect(), df["x"] < 99),
        (two.effects(by="x > 0").iloc[1:], df["x"] > 0),
    ]:
        mean = np.average(x[rows], axis=0, weights=df["z"][rows])
        assert_allclose(
            table[["estimate", "se"]].iloc[0],
            [mean @ two.params, np.sqrt(mean @ covariance @ mean)],
        )


def test_simultaneous_intervals_meet_their_known_limits(df):
    def critical(table):
        return ((table["upper"] - table["estimate"]) / table["se"]).max()

    # The paper's algorithm has the normal reference for which the limits are known.
    groups, line = (
        fit(f"y ~ w | {terms}", df, refine=False) for terms in ("0 + g", "x")
    )
    sidak = stats.norm.isf((1 - 0.95 ** (1 / 3)) / 2)
    scheffe = np.sqrt(stats.chi2.ppf(0.95, 2))
    assert critical(groups.effects(by="g", simultaneous=True)) == pytest.approx(
        sidak, abs=0.03
    )
    everywhere = {"x": np.tan(np.linspace(-1.56, 1.56, 5000))}
    assert critical(line.effects(everywhere, simultaneous=True)) == pytest.approx(
        scheffe, abs=0.03
    )


def test_several_arms_and_their_contrasts(three, df):
    assert list(three.params.index[2:4]) == ["b:d", "c:Intercept"]
    assert list(three.predict()) == list(three.average_effect()["arm"]) == ["b", "c"]
    against_b = fit("k ~ g | x + d", df, "poisson", reference="b")
    ours = three.effects(contrast=("c", "b"))
    theirs = against_b.effects().query("arm == 'c'")
    assert_allclose(ours[["estimate", "se"]], theirs[["estimate", "se"]], atol=1e-5)
    assert_allclose(three.predict(contrast=("c", "b")), ours["estimate"])


def test_refusals(two, df):
    with refused("'xx'", "'x'"):
        two.wald_test("xx = 0")
    with refused("0.05"):
        two.conf_int(0.95)
    with refused("no ratio"):
        fit("y ~ w | x", df).predict(scale="ratio")
    with refused("no modifiers"):
        fit("y ~ w", df).test_heterogeneity()
    with refused("two different arms"):
        two.effects(contrast=(1, 1))
