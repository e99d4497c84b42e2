import json
from dataclasses import replace

import numpy as np
import pytest

import dina
from dina.analyses.meta.pooling import pooled
from dina.analyses.meta.table import meta_analysis
from tests.helpers import ROOT, study

CASES = json.loads((ROOT / "tests" / "reference" / "meta.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(len(case["y"])))
def test_it_is_metafors(case):
    model = dina.dina("y ~ w", study(50))._model
    models = {
        str(k): replace(
            model,
            estimate=replace(
                model.estimate, beta=np.array([y]), covariance=np.array([[v]])
            ),
        )
        for k, (y, v) in enumerate(zip(case["y"], case["v"], strict=True))
    }
    row = meta_analysis(models, random=case["random"], alpha=0.05).terms.iloc[0, 1:10]
    np.testing.assert_allclose(row.dropna().astype(float), case["figures"], atol=1e-6)


def test_the_scale_does_not_matter():
    y, v = (np.array(CASES[4][name]) for name in "yv")
    plain, tiny = (pooled(y * k, v * k**2, random=True) for k in (1, 1e-8))
    np.testing.assert_allclose([tiny.se * 1e8, tiny.i2], [plain.se, plain.i2])
