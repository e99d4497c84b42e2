import dina
from tests.analyses.helpers import trial_with_a_subgroup
from tests.helpers import refused


def test_depth_size_and_exports(tmp_path):
    d, formula = trial_with_a_subgroup("cox", 1.5)
    fit = dina.dina(formula, d)
    assert "&" not in fit.search(depth=1).rule
    assert 0.4 <= fit.search(min_size=0.4).members.mean() <= 0.6
    found = fit.search(time=1)
    assert found.table.tidy()["difference"].iloc[1] < 0
    assert "Corrected" in found.as_html(columns=["effect", "nnt"])
    found.plot()
    found.to_docx(tmp_path / "search.docx")
    for words, options in (
        (["depth", "1 or 2"], {"depth": 3}),
        (["min_size", "divide"], {"min_size": 60}),
        (["outcome or the treatment"], {"terms": "w"}),
        (["Lower min_size"], {"terms": "age > 78"}),
    ):
        with refused(*words):
            fit.search(**options)
    with refused("nothing to search"):
        dina.dina("Surv(time, event) ~ w", d).search()
