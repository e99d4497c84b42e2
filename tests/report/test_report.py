"""The methods paragraph, and the whole report, for each kind of study."""

import html
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from matplotlib import pyplot

import dina
from dina.report.plots import pages
from tests.helpers import ROOT, refused
from tests.report.helpers import read_word, trial

#: Each study's call, what its methods must say, and what they must not.
STUDIES = {
    "trial": (
        ("y ~ w | 1 : x", None, {"propensity": 0.5}),
        ["mean difference in y", "known to be equal", "fitted once", "Satterthwaite"],
        ["cross-fitted", "confounding", "Heterogeneity", "bootstrap"],
    ),
    "folds": (
        (
            "b ~ three | sex : x",
            "binomial",
            {"learner": "glm", "folds": 3, "repeats": 2},
        ),
        [
            "cross-fitted in 3 folds",
            "2 random splits",
            "(GLM)",
            "a Wald test",
            "confounding",
        ],
        ["fitted once", "score test"],
    ),
    "design": (
        (
            "k ~ w | sex : offset(log(years))",
            "poisson",
            {"weights": "v", "cluster": "site"},
        ),
        [
            "rate ratio",
            "log(years) as an offset",
            "weights (v)",
            "site (30 clusters)",
            "score test",
        ],
        [],
    ),
    "regression": (
        ("Surv(t, d) ~ w | sex : strata(s)", None, {"method": "regression"}),
        ["conventional regression", "Efron", "own baseline hazards", "model-based"],
        ["DINA", "propensity", "sandwich"],
    ),
    "penalty": (
        ("share ~ w | sex + g", "quasibinomial", {"penalty": ("ridge", 0.5)}),
        ["ridge penalty, whose strength was 0.5", "No confidence intervals"],
        ["Satterthwaite"],
    ),
    "bootstrap": (
        ("y ~ w | 1 : x", None, {"inference": "bootstrap", "n_boot": 20, "id": "site"}),
        ["20 replicates", "300 observations of 30 participants"],
        [],
    ),
}


@pytest.fixture(autouse=True)
def coarse_images(monkeypatch):
    monkeypatch.setattr(pages, "_DPI", 40)


def page_text(path):
    return " ".join(
        html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8"))).split()
    )


@pytest.mark.parametrize("name", STUDIES)
def test_the_methods_say_what_was_done_and_the_report_holds_them(name, tmp_path):
    (formula, family, options), said, unsaid = STUDIES[name]
    fit = dina.dina(formula, trial(300), family, **options)
    paragraph, references = fit.methods_text().split("\n\nReferences\n")
    assert [one for one in [*said, dina.__version__] if one not in paragraph] == []
    assert [one for one in unsaid if one in paragraph] == []
    assert len(re.findall(r"[a-z.] (?:19|20)\d\d[);]", paragraph)) == len(
        references.splitlines()
    )
    fit.report(path := tmp_path / "report.html", "sex")
    assert paragraph in page_text(path)
    assert "could not be given" not in page_text(path)


def test_missing_values_in_the_methods():
    data = trial(200)
    frames = [
        data.assign(x=data["x"].mask(data.index < 9, value)) for value in (0, 1, np.nan)
    ]
    assert (
        "9 were excluded for missing values of x (9)"
        in dina.dina("y ~ w | x", frames[2]).methods_text()
    )
    assert (
        "the 2 imputed data sets" in dina.dina("y ~ w | x", frames[:2]).methods_text()
    )
    with refused("saved model"):
        dina.load(
            ROOT / "tests" / "results" / "fixtures" / "version_2.json"
        ).methods_text()


@pytest.fixture(scope="module")
def colon():
    data = dina.datasets.load("colon")
    data = data.assign(rare=data.index == 0)
    formula = "Surv(time, status) ~ rx | age + sex : nodes"
    return (
        data,
        formula,
        dina.dina(formula, data, propensity=1 / 3, labels={"sex": "<b>Sex</b>"}),
    )


def test_the_word_report(colon, tmp_path):
    data, formula, fit = colon
    with pytest.warns(dina.DinaWarning, match="gap at"):
        fit.report(path := tmp_path / "colon.docx", ["sex", "rare"], time=1826)
    document, (flow, _, main, *_), everything = read_word(path)
    lost = data[data["nodes"].isna()].groupby("rx", observed=False).size().tolist()
    assert flow[1] == ["Rows in the data", "315", "310", "304", "929"]
    assert flow[3] == ["Missing: Positive nodes", *map(str, lost), "18"]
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


def test_the_html_report_needs_no_other_file(colon, tmp_path):
    colon[2].report(path := tmp_path / "colon.HTML")
    page = path.read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(.{14})', page)) == {"data:image/png"}
    assert not re.search("<b>|<script|time=", page)
    with refused(".docx or .html"):
        colon[2].report(tmp_path / "colon.pdf")


def test_the_report_lists_the_fits_warnings_even_if_they_were_silenced(tmp_path):
    data = trial(300)
    with warnings.catch_warnings(action="ignore"):
        fit = dina.dina("y ~ w | 1 : x", data.assign(x=data["x"].mask(data.index < 60)))
        fit.report(path := tmp_path / "report.html", data.index == 99)
    assert "rows are lost" in page_text(path)
    assert "The table has a gap" in page_text(path)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_report(tmp_path):
    dina.dina("y ~ w", trial(100)).report(tmp_path / "report.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "txt:Text",
        "report.docx",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "Conventional regression" in (tmp_path / "report.txt").read_text("utf-8")
