from tests.helpers import fit


def test_the_numbers_at_risk_stand_under_the_ticks(df):
    ax = fit("Surv(t, d) ~ w", df).plot("survival", time=2)
    shown = [one.get_text() for one in ax.texts]
    for arm in (0, 1):
        own = df.loc[df["w"] == arm, "t"]
        expected = " ".join(str((own >= tick).sum()) for tick in ax.get_xticks())
        assert expected in " ".join(shown)
    assert "At risk" in shown


def test_an_incidence_rises_from_zero(df):
    ax = fit("Surv(t, d, competing = 1 - d) ~ w", df).plot("survival", time=1)
    assert ax.lines[0].get_ydata()[0] == 0 < ax.lines[0].get_ydata()[-1]
    assert ax.get_ylabel().startswith("Cumulative incidence")
