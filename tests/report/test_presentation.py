"""Summaries, tables and plots, with labels that are markup in some language."""

import html
import re

import maketables
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from tests.helpers import fit, refused, study, text

NAME = r"<b>cost_$ in % | 5$^{ & \x</b>"
LONG = "a very long name of a covariate " * 4 + "indeed"
KINDS = ["coefficients", "forest", "effect", "distribution", "overlap", "balance"]


@pytest.fixture(scope="module")
def awkward():
    df = study(600).rename(columns={"x": NAME, "z": LONG})
    df["g"] = df["g"].map({"a": "_$a^$", "b": "<i>b|", "c": "c & 50%"})
    return fit(f"Surv(t, d) ~ g | `{NAME}` + `{LONG}`", df, reference="_$a^$")


def test_the_summary_has_the_facts_and_the_numbers(df):
    df.loc[0, "x"] = np.nan
    result = fit("b ~ w | x : z", df, "binomial")
    printed = str(result.summary())
    assert printed == str(result) == result.summary().as_text()
    for words in (
        "b ~ w | x : z",
        "log odds ratio of b = 1, w 1 against 0",
        "399 used; 1 dropped",
        "0 (reference)",
        "3 given folds",
        "sandwich",
    ):
        assert words in printed
    cells = next(line for line in printed.splitlines() if line.startswith("x ")).split()
    expected = [
        result.params["x"],
        result.bse["x"],
        *np.exp(result.conf_int().loc["x"]),
    ]
    assert_allclose(
        np.array([*cells[1:3], *cells[-2:]], dtype=float), expected, atol=6e-4
    )


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_it_fits_88_columns_and_no_number_vanishes(awkward, df, unit):
    scaled = fit("k ~ w | x", df.assign(x=df["x"] * unit), "poisson")
    for result in (awkward, awkward.diagnostics(), scaled):
        assert max(map(len, str(result).splitlines())) <= 88
    line = next(line for line in str(scaled).splitlines() if line.startswith("x "))
    assert float(line.split()[1]) == pytest.approx(scaled.params["x"], rel=0.01)


def test_labels_stay_text(awkward):
    summary = awkward.summary()
    page = summary.as_html()
    assert page == awkward._repr_html_()
    assert not re.search("<[bi]>", page)
    assert NAME in html.unescape(re.sub("<[^>]*>", "", page))
    assert (
        r"cost\_\$ in \% \textbar{} 5\$\textasciicircum{}\{ \& \textbackslash{}x"
        in summary.as_latex()
    )
    rows = [line for line in summary.as_markdown().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert "<b>" not in summary.as_markdown()


def test_maketables_reads_a_fit(df):
    fits = [fit("y ~ w | x", df), fit("b ~ w | x + g", df, "binomial")]
    table = text(maketables.ETable(fits).df.to_string())
    for words in (
        f"{fits[1].params['g[T.b]']:.3f}",
        f"{fits[0].bse['x']:.3f}",
        "400",
        "b = 1",
    ):
        assert words in table


@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_draws_on_new_or_given_axes(awkward, df, kind):
    ax = awkward.plot(kind)
    ax.figure.canvas.draw()
    assert ax.has_data()
    _, given = pyplot.subplots()
    assert fit("y ~ w | g + C(d)", df).plot(kind, ax=given) is given


def test_the_curve_is_the_prediction(df):
    result = fit("y ~ w | ns(z, 3) + g", df)
    x, y = result.plot("effect", x="z", at={"g": "c"}).lines[0].get_data()
    assert_allclose(y, result.predict({"z": x, "g": ["c"] * len(x)}))
    with refused("'forest'"):
        result.plot("forrest")
    with refused("option", "'simultaneous'"):
        result.plot("effect", simultanous=True)
