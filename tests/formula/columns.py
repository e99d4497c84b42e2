"""The columns of the modifiers, without a fit."""

import numpy as np
import pandas as pd

from dina.design.table import Table
from dina.design.terms import Terms
from dina.design.values import Selection
from dina.formula.expressions import Scope
from dina.formula.reading import read
from dina.formula.syntax import split


def columns(terms, frame, **names):
    table = Table(frame.assign(outcome=0, arm=0))
    reading = read(split(f"outcome ~ arm | {terms} | 1"), Scope(table, names), ())
    selection = Selection.of(
        table, reading.columns, np.arange(len(frame)), fitting=True
    )
    values = {factor: selection.value(factor) for factor in reading.factors}
    recipe = Terms.of(reading.modifiers, values, 500, "effect modifiers")
    return pd.DataFrame(
        np.asarray(recipe.build(values, len(frame))).T, columns=recipe.names
    )
