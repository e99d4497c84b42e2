"""Each feature, in each family and each output, against a call that must give the same."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import CALLS, study

DATA = study(240).assign(row=np.arange(240), one=1, times=lambda d: 1 + d["fold"] % 2)
COPIES = DATA.loc[DATA.index.repeat(DATA["times"])]
RENAMED = DATA.assign(
    g=DATA["g"]
    .map({"a": "a", "b": "z", "c": "c"})
    .astype(pd.CategoricalDtype(["a", "z", "c"]))
)

#: For each feature, two calls: the right side, the frame and the options of each.
PAIRS = {
    "weights": (
        ("w | x : z + g", DATA, {"weights": "times", "cluster": "row"}),
        ("w | x : z + g", COPIES, {"cluster": "row"}),
    ),
    "cluster": (
        ("w | x : z", DATA.assign(trio=DATA["row"] // 3), {"cluster": "trio"}),
        ("w | x : z", DATA.assign(trio=-(DATA["row"] // 3))[::-1], {"cluster": "trio"}),
    ),
    "one stratum": (("w | x : z + strata(one)", DATA, {}), ("w | x : z", DATA, {})),
    "strata": (
        ("w | x : z + strata(fold)", DATA, {}),
        ("w | x : z + strata(fold) + offset(level)", DATA.assign(level=2), {}),
    ),
    "offset": (("w | x : z + offset(one / 2)", DATA, {}), ("w | x : z", DATA, {})),
    "three arms": (("g | x : z", DATA, {}), ("g | x : z", RENAMED, {})),
}
#: Rows are dropped at random, so its two calls must have the same rows in one order.
SAME_ROWS = PAIRS | {
    "weights": (
        ("w | x : z", DATA, {"weights": "times"}),
        ("w | x : z", DATA, {"weights": 3 * DATA["times"]}),
    ),
    "cluster": (("w | x : z", DATA, {"cluster": "row"}), ("w | x : z", DATA, {})),
}
NEW = {"x": [-1.0, 1.0]}


def numbers(table):
    return table.select_dtypes("number").to_numpy(float).ravel()


def outputs(fit, family, path, *, df=True):
    fit.save(path)
    time = 0.5 if isinstance(family, dina.Cox) else None
    tables = [
        fit.tidy(),
        fit.effects(NEW, simultaneous=True),
        fit.effects(by="x > 0"),
        fit.average_effect(),
        fit.anova(),
        fit.marginal_effects(time=time),
        fit.marginal_effects(by="x > 0", time=time),
        fit.diagnostics().balance,
        dina.load(path).effects(NEW),
    ]
    if not df:
        tables = [
            one.drop(columns=["lower", "upper", "p"], errors="ignore") for one in tables
        ]
    return [*map(numbers, tables), fit.test_heterogeneity().pvalue]


def both(function, feature, left, family, pairs=PAIRS, **options):
    return [
        function(f"{left} ~ {right}", data, family, **own, **options)
        for right, data, own in pairs[feature]
    ]


@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.parametrize("feature", PAIRS)
class TestEachCell:
    def test_results_and_the_saved_model(self, feature, left, family, tmp_path):
        # Degrees of freedom take a cluster's rows to be independent, which copies are not.
        one, other = (
            outputs(fit, family, tmp_path / "model.json", df=feature != "weights")
            for fit in both(dina.dina, feature, left, family)
        )
        for ours, theirs in zip(one, other, strict=True):
            assert np.isfinite(ours).all()
            assert_allclose(ours, theirs, rtol=2e-3, atol=2e-4)

    def test_compare(self, feature, left, family):
        one, other = both(dina.compare, feature, left, family, n_boot=4)
        assert_allclose(one.params, other.params, atol=2e-3)
        assert np.isfinite(one.tidy()["se"]).all()

    def test_nonparametric(self, feature, left, family):
        fits = [
            dina.nonparametric(
                f"{left} ~ {right}", data, family, folds=data["row"] // 3 % 2, **own
            )
            for right, data, own in PAIRS[feature]
        ]
        assert_allclose(
            *(fit.predict(NEW) for fit in fits),
            atol=0.1 if feature == "weights" else 2e-3,
        )

    def test_design_sensitivity(self, feature, left, family):
        options = {
            "n_studies": 2,
            "methods": ["dina", "se"],
            "assignment": {"x": 0.3},
            "learner": "glm",
        }
        one, other = both(
            dina.design_sensitivity, feature, left, family, SAME_ROWS, **options
        )
        assert (one["studies"] == 2).all()
        assert_allclose(one, other, rtol=1e-3, atol=1e-3)
