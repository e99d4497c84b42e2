import copy
import json
import os
import random
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.formula.functions import FUNCTIONS
from dina.results import storage
from tests.helpers import fit, refused, study
from tests.results.helpers import AGE, FIXTURES, fixture, write

ODD = [
    None,
    True,
    0,
    -1,
    3,
    0.5,
    10**30,
    1e308,
    "",
    "age",
    "x" * 50,
    [],
    {},
    [[]],
    [0],
    ["a"],
    AGE,
]
ODD += [
    {"value": 2},
    {"array": [1, 2]},
    {"dict": [[1, 2]]},
    {"float": "nan"},
    "_column0_ + 1",
    "(",
]


def mutate(rng, holder, key):
    """Change one thing, somewhere under this key."""
    value = holder[key]
    if isinstance(value, dict | list) and value and rng.random() < 0.85:
        inner = rng.choice(
            list(value) if isinstance(value, dict) else range(len(value))
        )
        return mutate(rng, value, inner) if rng.random() < 0.95 else value.pop(inner)
    names = isinstance(value, str) and value in FUNCTIONS
    holder[key] = copy.deepcopy(rng.choice(sorted(FUNCTIONS) if names else ODD))
    return None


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


@pytest.mark.parametrize("level", [0.05, 0.6])
def test_an_early_file_of_a_fraction_gives_the_right_evalue(df, path, level):
    df["share"] = level * (1 + 0.2 * df["w"]) * df["z"] / 4
    result = fit("share ~ w", df, "quasibinomial")
    result.save(path)
    content = json.loads(path.read_text())
    content["model"]["event_share"] = None
    write(path, content)
    pd.testing.assert_frame_equal(dina.load(path).evalue(), result.evalue())


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_an_edited_file_gives_a_model_that_works_or_a_refusal(path, version):
    rng, content, opened = random.Random(version), fixture(version), 0
    new = pd.read_csv(FIXTURES / f"version_{version}.csv")[:2]
    content["model"]["replicates"] = content["model"]["replicates"][:2]
    whole = json.dumps(content)
    for turn in range(150):
        content = json.loads(whole)
        mutate(
            rng, *((content["model"], "modifiers") if turn % 3 else (content, "model"))
        )
        write(path, content)
        # Absurd coefficients may overflow.
        with (
            suppress(dina.DinaError),
            warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        ):
            loaded = dina.load(path)
            opened += 1
            loaded.save(path)
            assert len(loaded.effects(new))
            assert str(loaded)
    assert 10 < opened < 120


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o640])
def test_a_draft_is_no_more_open_than_its_file(df, path, monkeypatch, mode):
    seen = []
    path.touch()
    path.chmod(mode)
    monkeypatch.setattr(storage.os, "fsync", lambda file: seen.append(os.fstat(file)))
    fit("y ~ w", df).save(path)
    assert [one.st_mode & 0o777 for one in (*seen, path.stat())] == [0o600, mode]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:300], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "not a model"),
        (lambda text: text.replace('"nobs": 400', '"nobs": 401'), "changed"),
        (lambda text: text.replace('"version": 3', '"version": 4'), "Upgrade"),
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


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_of_each_version_still_opens(version):
    # The fixtures must never be written again.
    loaded = dina.load(FIXTURES / f"version_{version}.json")
    expected = pd.read_csv(FIXTURES / f"version_{version}.csv")
    effects = loaded.effects(expected.query("arm == 'Lev'"))
    assert_allclose(
        effects[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-9
    )
    assert "Lev+5FU: hazard ratio" in str(loaded)
    assert loaded.conf_int(method="percentile").notna().all(axis=None)
