import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from tests.helpers import fit, refused, study, text


@pytest.fixture(scope="module")
def two():
    return fit("b ~ w | x + g : z", study(), "binomial", weights="z")


@pytest.fixture(scope="module")
def three():
    return fit("k ~ g | x + d", study(), "poisson")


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


def test_spellings_of_by(two, df):
    expected = two.predict().groupby([df["g"], df["d"]]).mean()
    with pytest.warns(dina.DinaWarning, match="'d' is not a modifier"):
        found = two.effects(df, by=["g", "d"])["estimate"]
    pd.testing.assert_series_equal(found, expected, check_names=False)
    assert_allclose(two.effects(by=df["g"].to_numpy()), two.effects(by="g"))
    df.loc[0, "y"] = np.nan
    result = fit("y ~ w | x", df)
    assert list(result.effects(by=result.predict() > 0.4).index) == [False, True]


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


def test_wald_tests_match_algebra(two, three):
    def quadratic(result, names):
        return result.params[names] @ np.linalg.solve(
            result.cov_params().loc[names, names], result.params[names]
        )

    test = two.test_heterogeneity()
    assert test.statistic == pytest.approx(quadratic(two, ["x", "g[T.b]", "g[T.c]"]))
    left = test.df_denominator
    hotelling = stats.f.sf(test.statistic / 3 * left / (left + 2), 3, left)
    assert test.pvalue == pytest.approx(hotelling)
    assert two.wald_test("x = 0").pvalue == pytest.approx(two.pvalues["x"])
    assert two.wald_test("2 * x = 1, x = 0.5").statistic == pytest.approx(
        ((two.params["x"] - 0.5) / two.bse["x"]) ** 2
    )
    assert two.wald_test("g[T.b] = g[T.c]").statistic == pytest.approx(
        two.wald_test([0, 0, 1, -1]).statistic
    )
    assert two.anova().loc["g", "statistic"] == pytest.approx(
        two.wald_test("g[T.b] = 0, g[T.c] = 0").statistic
    )
    assert three.anova().loc["x", "statistic"] == pytest.approx(
        quadratic(three, ["b:x", "c:x"])
    )
    assert three.wald_test("b:x = 0, c:x = 0").df == 2


def test_heterogeneity_does_not_depend_on_the_coding(df):
    one, other = (
        fit(f"y ~ w | {terms}", df).test_heterogeneity() for terms in ("g", "0 + g")
    )
    assert (one.statistic, one.df) == pytest.approx((other.statistic, 2))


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


def test_evalues_match_the_formula(df):
    row = fit("b ~ w | 1 : x", df, "poisson").evalue().iloc[0]
    assert row["evalue"] == pytest.approx(
        row["estimate"] + np.sqrt(row["estimate"] * (row["estimate"] - 1))
    )
    trial = dina.dina("outcome ~ rx", dina.datasets.load("indo_rct"), "binomial")
    rare, common = trial.evalue().iloc[0], trial.evalue(rare=False).iloc[0]
    assert common["risk_ratio"] == pytest.approx(np.sqrt(rare["risk_ratio"]))
    inverse = 1 / rare["upper"]
    assert rare["evalue_ci"] == pytest.approx(
        inverse + np.sqrt(inverse * (inverse - 1))
    )
    assert fit("Surv(t, d) ~ g", df).evalue()["evalue_ci"].min() == 1
    with refused("ratio"):
        fit("y ~ w", df).evalue()


@pytest.mark.parametrize(("level", "power"), [(0, 0.5), (-3, 1)])
def test_a_fractions_evalue_is_that_of_its_counts(df, level, power):
    chance = 1 / (1 + np.exp(-level - 0.8 * df["w"]))
    df["k"] = np.random.default_rng(0).binomial(10, chance)
    counts = dina.dina("cbind(k, 10 - k) ~ w", df).evalue().iloc[0]
    result = dina.dina("I(k / 10) ~ w", df, "quasibinomial")
    shares = result.evalue().iloc[0]
    assert shares["risk_ratio"] == pytest.approx(shares["estimate"] ** power)
    assert shares["evalue"] == pytest.approx(counts["evalue"], abs=0.05)
    with refused("rare", "'no'"):
        result.evalue(rare="no")


def test_the_summary_reports_both(two):
    assert f"odds ratio {two.average_effect('ratio')['estimate'].item():.2f}" in text(
        two
    )
    assert str(two.test_heterogeneity()) in text(two)
