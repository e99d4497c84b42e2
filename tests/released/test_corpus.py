"""Today's package gives what each release gave; corpus.py has recorded that."""

import json

import pytest
from numpy.testing import assert_allclose

import dina
from tests.released import corpus

RECORDS = [
    (path.stem.removeprefix("corpus_"), json.loads(line))
    for path in sorted(corpus.HERE.glob("corpus_*.jsonl"))
    for line in path.read_text().splitlines()
]


def having(field):
    """Group the releases' records by case, so that each case is run once."""
    cases = {}
    for _, record in RECORDS:
        if field in record:
            cases.setdefault(record["case"], []).append(record)
    return pytest.mark.parametrize(("case", "records"), cases.items(), ids=list(cases))


def test_every_case_is_recorded():
    terms = corpus.SAVED + corpus.TERMS + corpus.LATER_TERMS
    cases = {f"y ~ w | {one} | 1" for one in terms} | {*corpus.FORMULAS, *corpus.CALLS}
    assert cases == {record["case"] for _, record in RECORDS}
    assert {commit for commit, _ in RECORDS} >= {"2730b3f", "8ed0feb", "1a97143"}


@having("params")
def test_a_formula_gives_the_same_coefficients_and_predictions(case, records):
    fit = corpus.fit_formula(case)
    for record in records:
        assert list(fit.params.index) == list(record["params"])
        assert_allclose(fit.params, [*record["params"].values()], rtol=1e-4, atol=1e-6)
        assert_allclose(fit.predict(corpus.NEW), record["new"], rtol=1e-4, atol=1e-6)


@having("file")
def test_a_saved_model_predicts_the_same_and_can_be_saved_again(
    case, records, tmp_path
):
    path = tmp_path / "model.json"
    for record in records:
        path.write_text(record["file"])
        for _ in range(2):
            model = dina.load(path)
            assert_allclose(model.predict(corpus.NEW), record["new"], rtol=1e-8)
            model.save(path)


@having("shape")
@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_a_call_gives_the_same_shape_and_names(case, records):
    found = corpus.shape(case)
    for expected in (record["shape"] for record in records):
        if isinstance(expected, dict):
            assert found["rows"] == expected["rows"]
            assert set(found["columns"]) >= set(expected["columns"])
        else:
            assert found == expected
