import pytest
from matplotlib import pyplot

import dina
from tests.report.helpers import read_word


def test_the_word_report(colon, tmp_path):
    data, formula, fit = colon
    with pytest.warns(dina.DinaWarning, match="gap at"):
        fit.report(path := tmp_path / "colon.docx", ["sex", "rare"], time=1826)
    document, (flow, _, _, main, *_), everything = read_word(path)
    lost = data[data["nodes"].isna()].groupby("rx", observed=False).size().tolist()
    assert flow[1] == ["Participants in the data", "310", "304", "315", "929"]
    assert flow[3] == ["Missing: Positive nodes", *map(str, [*lost[1:], lost[0]]), "18"]
    regression = dina.dina(formula, data, method="regression")
    for row, own in ((main[2], fit), (main[5], regression)):
        ends = own.overall("ratio").to_dict("records")
        assert row[1:] == [
            "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**e) for e in ends
        ]
    assert len(document.inline_shapes) == 2
    for shown in (
        "The table has a gap at",
        "Proportional hazards",
        "Figure 2.",
        "<b>Sex</b>",
    ):
        assert shown in everything
    assert not pyplot.get_fignums()
