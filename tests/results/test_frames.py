import io
import pickle

import pandas as pd
import pytest

import dina
from tests.helpers import refused
from tests.report.helpers import read_word, trial


@pytest.fixture(scope="module")
def fitted():
    return dina.dina("b ~ w | 1 : x", trial(300), "binomial")


def test_absolute_effects_go_into_every_format(fitted, tmp_path):
    effects = fitted.marginal_effects("sex")
    cell = "{:.2f} ({:.2f}, {:.2f})".format(
        *100 * effects.loc["M", ["estimate", "lower", "upper"]]
    )
    effects.to_docx(path := tmp_path / "effects.docx", caption="Table 3", digits=2)
    _, (table,), text = read_word(path)
    assert table[2][0] == "sex: M"
    assert table[2][3] == cell
    assert "Table 3" in text
    for export in (
        effects.as_text,
        effects.as_html,
        effects.as_markdown,
        effects.as_latex,
    ):
        assert cell.split()[-1].strip("-") in export(digits=2)
    with refused("caption"):
        effects.as_text(columns="nnt")


def test_it_is_still_a_data_frame(fitted):
    effects = fitted.marginal_effects("sex")
    assert effects.attrs["measure"] == "risk difference"
    assert "lower" in repr(effects)
    assert "<table" in effects._repr_html_()
    pd.testing.assert_frame_equal(pd.concat([effects[:1], effects[1:]]), effects)
    for same in (effects.copy(), pickle.loads(pickle.dumps(effects))):
        assert same.as_text() == effects.as_text()


def test_changed_figures_are_not_exported_under_the_old_headings(fitted):
    effects = fitted.marginal_effects("sex")
    derived = [100 * effects, effects[::-1], pd.concat([effects, effects])]
    effects.loc["M", "estimate"] = 0
    for changed in (*derived, effects):
        with refused("changed after it was computed"):
            changed.to_docx(io.BytesIO())
