import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina
from tests.report.helpers import trial


def smd(data, values, weights):
    by_arm = [data["w"] == arm for arm in (1, 0)]
    means = [np.average(values[rows], weights=weights[rows]) for rows in by_arm]
    return (means[0] - means[1]) / np.sqrt(
        np.mean([values[rows].var(ddof=0) for rows in by_arm])
    )


def test_the_figures_are_those_of_pandas_and_a_logistic_regression():
    data = trial()
    fit = dina.dina("y ~ w | sex : age", data, learner="glm", propensity="glm")
    table = fit.baseline_table().tidy().set_index(["variable", "level"])
    e = smf.logit("w ~ sex + age", data).fit(disp=0).predict()
    inverse = 1 / np.where(data["w"] == 1, e, 1 - e)
    for key, values in (
        (("age", ""), data["age"]),
        (("sex", "M"), 1.0 * (data["sex"] == "M")),
    ):
        row = table.loc[key]
        assert_allclose(row[["mean_0", "mean_1"]], values.groupby(data["w"]).mean())
        assert_allclose(row["smd"], smd(data, values, np.ones(len(data))))
        assert_allclose(row["smd_weighted"], smd(data, values, inverse), atol=1e-3)
    assert_allclose(
        table.loc[("age", ""), ["sd_0", "sd_1"]], data.groupby("w")["age"].std()
    )


@pytest.mark.parametrize("formula", ["y ~ w | 1 : age", "Surv(t, d) ~ w | 1 : age"])
def test_imputed_values_count_as_missing(formula):
    data = trial(300)
    data["age"] = data["age"].mask(data.index % 10 == 0)
    (row,) = (
        dina.dina(formula, data, missing="impute")
        .baseline_table()
        .tidy()
        .to_dict("records")
    )
    for arm, ages in data.groupby("w")["age"]:
        assert row[f"missing_{arm}"] == ages.isna().sum()
        assert_allclose(row[f"mean_{arm}"], ages.mean())


def test_counted_rows_equal_repeated_ones():
    data = trial(200).assign(n=lambda d: 1 + d["s"])
    repeated = data.loc[data.index.repeat(data["n"])]
    counted, plain = (
        dina.dina("y ~ three | sex : age", frame, **options).baseline_table().tidy()
        for frame, options in ((data, {"freq_weights": "n"}), (repeated, {}))
    )
    assert_allclose(counted.iloc[:, 2:], plain.iloc[:, 2:], atol=1e-6)


def test_a_person_s_visits_count_once():
    data = trial(200)
    visits = data.loc[data.index.repeat(3)].reset_index(names="person")
    table = dina.dina("y ~ w | 1 : age", visits, id="person").baseline_table().tidy()
    assert_allclose(table[["n_0", "n_1"]].iloc[0], data.groupby("w").size())
    assert_allclose(table[["sd_0", "sd_1"]].iloc[0], data.groupby("w")["age"].std())


def test_other_columns_may_have_gaps_and_bad_ones_are_refused():
    data = trial(200).assign(name=lambda d: d.index.astype(str))
    data["sex"] = data["sex"].mask(data.index < 20)
    fit = dina.dina("y ~ w", data)
    text = fit.baseline_table("sex + age").as_text()
    assert "Missing" in text
    assert f"{(data['sex'].eq('F') & data['w'].eq(1)).sum()} (" in text
    assert fit.baseline_table().tidy().empty
    for terms, said in (
        ("agee", "age"),
        ("name", "200 levels"),
        (3, "must name columns"),
    ):
        with pytest.raises(dina.DinaError, match=said):
            fit.baseline_table(terms)
