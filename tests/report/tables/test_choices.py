import dina
from tests.helpers import refused


def test_columns_and_digits_are_checked(data):
    means, times = (
        dina.dina(f"{y} ~ w", data).subgroups("sex") for y in ("y", "Surv(t, d)")
    )
    assert f"{means.tidy()['estimate'][0]:.4f} (" in means.as_html(digits=4)
    assert "interaction" not in means.as_markdown(columns=["effect"])
    for expected, call in {
        "difference in risks": lambda: means.as_text(columns="nnt"),
        "time=": lambda: times.as_latex(columns=["difference"]),
        "'counts'": lambda: means.plot(columns=["count"]),
        "digits": lambda: means.as_text(digits=-1),
        "Did you mean 'columns'": lambda: means.as_text(colums="p"),
        "survival outcomes": lambda: dina.dina("y ~ w", data).subgroups(
            measure="restricted_mean"
        ),
    }.items():
        with refused(expected):
            call()
