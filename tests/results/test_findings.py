import warnings

import dina
from tests.report.helpers import page_text, trial


def test_the_report_lists_the_fits_warnings_even_if_they_were_silenced(tmp_path):
    data = trial(300)
    with warnings.catch_warnings(action="ignore"):
        fit = dina.dina("y ~ w | 1 : x", data.assign(x=data["x"].mask(data.index < 60)))
        fit.report(path := tmp_path / "report.html", data.index == 99)
    assert "rows are lost" in page_text(path)
    assert "The table has a gap" in page_text(path)
