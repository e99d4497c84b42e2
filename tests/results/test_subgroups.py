import pickle

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import dina
from tests.analyses.helpers import wide
from tests.helpers import ROOT, refused, text


def test_the_summary_and_a_saved_model(tmp_path):
    main = dina.dina("b ~ three | x : z", wide(400), "binomial")
    row = main.overall("ratio").iloc[0]
    assert f"Overall effect: 1: odds ratio {row['estimate']:.2f}" in text(main)
    assert "moves with the choice of modifiers" in text(main)
    assert_allclose(
        main.overall(contrast=(2, 1))["estimate"], np.diff(main.overall()["estimate"])
    )
    main.save(tmp_path / "fit.json")
    loaded = dina.load(tmp_path / "fit.json")
    assert str(loaded) == str(main)
    pd.testing.assert_frame_equal(loaded.overall(), main.overall())
    assert str(pickle.loads(pickle.dumps(main)).subgroups()) == str(main.subgroups())
    old = dina.load(ROOT / "tests" / "results" / "fixtures" / "version_1.json")
    assert "Overall" not in str(old)
    for call in (loaded.subgroups, loaded.risk_groups, loaded.screen, old.overall):
        with refused("rows of the fit", "saved model"):
            call()


def test_refusals():
    main = dina.dina("y ~ w | 1", wide(300))
    assert main.subgroups().tidy()["variable"].tolist() == ["Overall"]
    for words, call in {
        "outcome or the treatment": lambda: main.subgroups("y > 0"),
        "'w' is the outcome or the treatment": lambda: main.screen(["w"]),
        "Did you mean 'site'": lambda: main.subgroups("sitte"),
        "Merge its levels": lambda: main.subgroups("C(x)"),
        "as a list": lambda: main.subgroups("g", "h"),
        "survival outcomes": lambda: main.subgroups("g", time=1),
        "no ratio": lambda: main.subgroups("g").tidy(exponentiate=True),
        "alpha": lambda: main.subgroups("g", alpha=0.95),
        "no covariates": main.risk_groups,
        "2 or more": lambda: main.risk_groups(1),
        "nothing to screen": main.screen,
    }.items():
        with refused(words):
            call()
