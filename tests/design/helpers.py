"""Frames and checks that the tests of the design share."""

import re
from contextlib import nullcontext

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dina
from tests.helpers import fit, study


def imputed(formula, data, family=None, **options):
    options = {"missing": "impute", "method": "regression", **options}
    return dina.dina(formula, data, family, **options)


def frames_of(fit):
    return [one.design.frame for one in fit._fit.frames]


def message(*args, **options):
    with pytest.raises(dina.DinaError) as caught:
        fit(*args, **options)
    return str(caught.value)


def advised(pattern, said):
    return re.search(pattern, str(said))[0]


CALL = "y ~ w | x + g : z"


N = len(study())


def warned(pattern):
    return pytest.warns(dina.DinaWarning, match=pattern)


def warned_if(condition, pattern):
    return warned(pattern) if condition else nullcontext()


def encoded(df, name):
    """Encode a column as Arrow does, in the order of the rows."""
    columns = {one: pa.array(df[one].tolist()) for one in df}
    return pa.table(columns | {name: columns[name].dictionary_encode()})


UNCHOSEN = {
    "text": lambda d, name: d,
    "astype": lambda d, name: d.astype({name: "category"}),
    "arrow": encoded,
    "arrow dtype": lambda d, name: encoded(d, name).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "polars": lambda d, name: pl.from_pandas(d).cast({name: pl.Categorical}),
}
