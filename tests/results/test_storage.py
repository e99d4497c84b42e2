import copy
import json
import os
import random
import tracemalloc
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.formula.functions import FUNCTIONS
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


@pytest.mark.parametrize("name", ["log", "standardize"])
def test_the_callers_function_under_a_known_name_is_not_saved_as_ours(df, path, name):
    def log(values):
        return np.log10(values)

    def standardize(values):
        return (values - 1) / 10

    with refused(name, "own function"):
        dina.dina(f"y ~ w | {name}(z)", df, **QUICK).save(path)


def write(path, content):
    """Write an edited file with a new checksum, as anyone can."""
    path.write_text(json.dumps(content | {"sha256": storage._digest(content["model"])}))


@pytest.mark.parametrize("formula", ["y ~ w | v", "y ~ w | C(v, Sum)", "y ~ v | x"])
@pytest.mark.parametrize(
    "levels", [(-np.inf, 0.5, np.inf), ("Infinity", "float", np.inf), (0, 1, 2**70)]
)
def test_odd_levels_and_arms_are_saved(df, path, formula, levels):
    df["v"] = pd.Categorical.from_codes(
        pd.factorize(df["g"])[0], pd.Index(levels, dtype=object)
    )
    result = fit(formula, df)
    result.save(path)
    assert str(dina.load(path)) == str(result)
    pd.testing.assert_frame_equal(dina.load(path).effects(df), result.effects(df))


@pytest.mark.parametrize("level", [0.05, 0.6])
def test_an_early_file_of_a_fraction_gives_the_right_evalue(df, path, level):
    df["share"] = level * (1 + 0.2 * df["w"]) * df["z"] / 4
    result = fit("share ~ w", df, "quasibinomial")
    result.save(path)
    content = json.loads(path.read_text())
    content["model"]["event_share"] = None
    write(path, content)
    pd.testing.assert_frame_equal(dina.load(path).evalue(), result.evalue())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("replicates", lambda old: []),
        ("replicates", lambda old: old[:1]),
        ("replicates", lambda old: old[0] + old[1]),
        ("replicates", lambda old: np.transpose(old).tolist()),
        ("by_split", lambda old: []),
        ("by_split", lambda old: [[]]),
        ("arms", lambda old: [*old[:-1], float("nan")]),
        ("nobs", lambda old: 0),
        ("failed", lambda old: -1),
        ("event_share", lambda old: None),
        ("event_share", lambda old: 2.0),
    ],
)
def test_an_emptied_or_misshapen_field_is_refused(path, version, key, change):
    content = fixture(version)
    content["model"][key] = change(content["model"][key])
    write(path, content)
    with refused("damaged"):
        dina.load(path)


def fixture(version):
    return json.loads((FIXTURES / f"version_{version}.json").read_text())


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "_column0_.to_csv('{}')",
        "np.save('{}', _column0_)",
        "_column0_.__class__",
        "_column0_ + (factor.__globals__['__builtins__']['open']('{}', 'w') == 0)",
        "_column0_ + k.__class__",
    ],
)
def test_a_version_1_file_cannot_call_an_unknown_function(path, code):
    content = fixture(1)
    content["model"]["modifiers"]["factors"][0].update(
        code=code.format(path.with_name("made")),
        constants={"dict": [["factor.__globals__", 0], ["k", 0]]},
    )
    write(path, content)
    with refused("not a known transform"):
        dina.load(path)
    assert list(path.parent.iterdir()) == [path]


AGE = {"column": "age"}


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        (["open", AGE], "not a known transform"),
        ([".", AGE, {"value": "__class__"}], "not a known transform"),
        (["call", {"value": {"type": "str"}}, AGE], "not a known transform"),
        (["log", AGE, {"name": "out", "is": AGE}], "not supported"),
        (["log", {"column": "other"}], "do not match"),
        (["pmax", *[AGE] * 2000], "limit"),
        (["+", AGE, {"value": {"type": "eval"}}], "damaged"),
    ],
)
def test_a_tree_is_checked_against_the_table(path, tree, words):
    content = fixture(2)
    content["model"]["modifiers"]["factors"][1]["tree"] = tree
    write(path, content)
    with refused(words):
        dina.load(path)


def peak(call):
    """Give the megabytes that a call takes before it is refused."""
    tracemalloc.start()
    try:
        with refused():
            call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("version", [1, 2])
def test_a_huge_term_is_refused_before_it_is_expanded(path, version):
    content = fixture(version)
    ten = {"factor": 0, "names": list("abcdefghij"), "levels": None, "matrix": None}
    content["model"]["modifiers"]["terms"] = [[[ten] * 6]]
    write(path, content)
    assert peak(lambda: dina.load(path)) < 2


@pytest.mark.parametrize(
    "tree",
    [
        ["poly", AGE, {"value": 10**9}],
        [
            "B splines",
            AGE,
            {"value": [0, 99]},
            {"value": 10**6},
            {"value": 0},
            {"value": "raise"},
        ],
        ["in", AGE, [":", {"value": 1}, {"value": 10**9}]],
        ["astype", AGE, {"value": "U100000"}],
        ["*", AGE, {"value": {"array": [[1]] * 3000}}],
        [
            "*",
            AGE,
            [
                "[",
                ["where", AGE, AGE, AGE],
                ["slice", {"value": None}],
                {"value": None},
            ],
        ],
        ["list", AGE, {"value": "x" * 10**4}, {"value": ["x" * 10**4] + [""] * 3000}],
    ],
    ids=lambda tree: tree[0],
)
def test_a_tree_cannot_ask_for_much_memory(path, tree):
    content = fixture(2)
    new = pd.DataFrame({"sex": "male", "age": np.linspace(30, 80, 3000), "nodes": 1})
    dina.load(FIXTURES / "version_2.json").predict(new)
    content["model"]["modifiers"]["factors"][1]["tree"] = tree
    write(path, content)
    assert peak(lambda: dina.load(path).predict(new)) < 5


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


def test_version_2_keeps_its_intervals_and_tests():
    # The values are those of the release that wrote it.
    loaded = dina.load(FIXTURES / "version_2.json")
    assert loaded.conf_int().iloc[1].tolist() == pytest.approx(
        [-0.669911595061, 0.303313481709]
    )
    assert loaded.test_heterogeneity().pvalue == pytest.approx(0.631956260680)


def test_version_3_keeps_its_profiles():
    rows = pd.read_csv(FIXTURES / "version_3.csv")
    with pytest.warns(dina.DinaWarning, match="Firth"):
        found = dina.load(FIXTURES / "version_3.json").effects(rows)
    np.testing.assert_allclose(found, rows[found.columns], rtol=1e-9)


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


def test_the_terms_of_version_1_give_what_they_gave(path):
    lines = (FIXTURES / "version_1_terms.jsonl").read_text().splitlines()
    rows, *cases = map(json.loads, lines)
    new = pd.DataFrame(rows).astype({"day": "datetime64[ns]"})
    for case in cases:
        path.write_text(case["file"])
        for _ in ("as it was", "saved again"):
            loaded = dina.load(path)
            assert_allclose(loaded.predict(new), case["effects"], rtol=1e-9)
            assert_allclose(loaded.predict(new[:1]), case["effects"][:1], rtol=1e-9)
            loaded.save(path)


def test_a_summary_that_version_1_did_not_keep_is_not_taken_from_new_rows(path):
    content = fixture(1)
    content["model"]["modifiers"]["factors"][2]["code"] = (
        "_column0_ > median(a=_column0_)"
    )
    write(path, content)
    with refused("depends on the other rows"):
        dina.load(path).predict(pd.read_csv(FIXTURES / "version_1.csv"))
