import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import fit


@pytest.fixture
def dated(df):
    # Working days only, so that a date in between has a weekday that was not seen.
    date = pd.Series(pd.bdate_range("2018", periods=3 * len(df))[::3])
    return df.assign(
        date=date,
        zoned=date.dt.tz_localize("Europe/Paris"),
        stay=date - date[0],
        wave=date.dt.to_period("Y").dt.start_time,
    )


def test_the_curve_along_dates_is_the_prediction(dated):
    result = fit("y ~ w | date.dt.year", dated)
    x, y = result.plot("effect").lines[0].get_data()
    assert set(pd.DatetimeIndex(x).year) == set(dated["date"].dt.year)
    assert_allclose(y, result.predict({"date": x}))


def test_durations_are_drawn_in_days(dated):
    result = fit("y ~ w | stay.dt.days + date.dt.month", dated)
    day = pd.Timestamp("2019-05-01")
    ax = result.plot("effect", at={"date": day})
    x, y = ax.lines[0].get_data()
    new = pd.DataFrame({"stay": pd.to_timedelta(x, "D"), "date": day})
    assert_allclose(y, result.predict(new))
    assert ax.get_xlabel() == "stay (days)"
    assert ax.get_title("left").endswith("date = 2019-05-01")


def test_a_factor_of_dates_has_a_point_for_each(dated):
    result = fit("y ~ w | C(wave)", dated)
    ax, waves = result.plot("effect"), np.unique(dated["wave"])
    assert_allclose(ax.lines[0].get_ydata(), result.predict({"wave": waves}))
    assert ax.get_xticklabels()[0].get_text() == "2018-01-01"


@pytest.mark.parametrize(
    "term", ["C(date.dt.dayofweek)", "zoned.dt.month", "poly(stay.dt.days, 2)"]
)
@pytest.mark.parametrize("kind", ["effect", "forest"])
def test_a_figure_is_drawn(dated, term, kind):
    ax = fit(f"y ~ w | {term}", dated).plot(kind)
    ax.figure.canvas.draw()
    assert ax.lines


def test_the_subgroups_of_a_basis_cut_its_number(dated):
    result = fit("y ~ w | bs(stay.dt.days, df=3)", dated)
    assert str(result.subgroups()) == str(result.subgroups("stay.dt.days"))


def test_a_flexible_effect_is_drawn(dated):
    result = dina.nonparametric("y ~ w | C(wave)", dated, learner="glm", effect="local")
    assert len(result.plot().lines[0].get_ydata()) == dated["wave"].nunique()
