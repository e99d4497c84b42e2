import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.results import storage
from tests.helpers import QUICK, fit, refused, study

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ w | bs(x, df=4) + g", {}),
        (
            "b ~ w | ns(z, 3) + (C(d):scale(x))",
            {"family": "binomial", "inference": "bootstrap"},
        ),
        ("Surv(t, d) ~ g | poly(x, 2) + cr(z, df=3, constraints='center')", {}),
        (
            "k ~ w | C(g, Sum) + I(x - mean(x)) + cut(z, c(0, 2, Inf)) + np.log(z)",
            {"family": "poisson"},
        ),
        ("y ~ w | 0 + g", {}),
        ("y ~ w | x + z", {"penalty": "lasso"}),
    ],
)
def test_a_loaded_model_is_the_same(df, path, formula, options):
    result = fit(formula, df, **options)
    result.save(path)
    loaded, new = dina.load(path), df[:20]
    assert str(loaded) == str(result)
    pd.testing.assert_frame_equal(
        loaded.effects(new), result.effects(new), check_exact=True
    )
    assert np.array_equal(loaded.predict(new), result.predict(new))
    loaded.save(path.with_name("again"))
    assert path.with_name("again").read_text() == path.read_text()


def test_the_file_holds_no_rows(path):
    sizes = []
    for rows in (400, 8000):
        fit("y ~ w | ns(x, 3) + g : z", study(rows)).save(path)
        sizes.append(path.stat().st_size)
    assert sizes[1] < 1.05 * sizes[0]
    for ask in (dina.load(path).predict, dina.load(path).diagnostics):
        with refused("saved model"):
            ask()


def test_the_callers_constant_is_saved_and_the_callers_function_refused(df, path):
    knots = [2.0, 3.0]

    def bend(values):
        return values**2

    result = dina.dina("y ~ w | bs(z, knots=knots) : bend(x)", df, **QUICK)
    result.save(path)
    knots.clear()
    assert_allclose(dina.load(path).predict(df), result.predict())
    with refused("bend", "column"):
        dina.dina("y ~ w | bend(x)", df, **QUICK).save(path)


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "_column0_.to_csv('{}')",
        "np.save('{}', _column0_)",
        "_column0_.__class__",
        "(lambda: 1)()",
    ],
)
def test_a_file_cannot_call_an_unknown_function(df, path, code):
    fit("y ~ w | log(z)", df).save(path)
    content = json.loads(path.read_text())
    content["model"]["modifiers"]["factors"][0]["code"] = code.format(
        path.with_name("made")
    )
    path.write_text(json.dumps(content | {"sha256": storage._digest(content["model"])}))
    with refused("not a known transform"):
        dina.load(path)
    assert list(path.parent.iterdir()) == [path]


def test_a_constant_cannot_be_named_as_an_attribute(df, path):
    fit("y ~ w | log(z)", df).save(path)
    content = json.loads(path.read_text())
    content["model"]["modifiers"]["factors"][0].update(
        code="_column0_ + (factor.__globals__ == 0)",
        constants={"dict": [["factor.__globals__", 0]]},
    )
    path.write_text(json.dumps(content | {"sha256": storage._digest(content["model"])}))
    with refused("not a known transform"):
        dina.load(path)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:300], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "not a model"),
        (lambda text: text.replace('"nobs": 400', '"nobs": 401'), "changed"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade"),
    ],
)
def test_a_damaged_or_newer_file(df, path, damage, words):
    fit("y ~ w | x", df).save(path)
    path.write_text(damage(path.read_text()))
    with refused("model.json", words):
        dina.load(path)


def test_a_failed_save_leaves_the_old_file(df, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(storage.os, "fsync", full)
    with refused("No space"):
        fit("y ~ w", df).save(path)
    assert [one.read_text() for one in path.parent.iterdir()] == ["old"]


def test_a_version_1_file_still_opens():
    # Both fixtures were written by version 0.1.0, and must never be written again.
    loaded = dina.load(FIXTURES / "version_1.json")
    expected = pd.read_csv(FIXTURES / "version_1.csv")
    effects = loaded.effects(expected.query("arm == 'Lev'"))
    assert_allclose(
        effects[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-9
    )
    assert "Lev+5FU: hazard ratio" in str(loaded)
    assert loaded.conf_int(method="percentile").notna().all(axis=None)
