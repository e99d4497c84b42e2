"""The designs of being observed: all the rows, whether or not they have the outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.design.building import DataOptions, build_design
from dina.design.design import Design
from dina.design.table import Table
from dina.errors import DinaError, Notes, listing
from dina.formula.algebra import Term, TermList
from dina.formula.expressions import Expression, Scope
from dina.formula.reading import Reading, read
from dina.formula.syntax import Parts, tokenize
from dina.numerics.arrays import Bools


@dataclass(frozen=True, eq=False)
class Observation:
    """What it takes to read a fit's table again, with being observed as the outcome."""

    design: Design
    parts: Parts
    options: DataOptions
    caller: Mapping[str, object]

    def further_terms(self) -> list[Term]:
        """Read ``dropout=``. The terms with the fewest gaps, as the earliest have, come first."""
        text, table = self.options.dropout, self._table()
        if not isinstance(text, str):
            return []
        parts = [
            *self.parts[:2],
            tokenize("1"),
            tokenize(text.strip().removeprefix("~")),
        ]
        taken = self.design.argument_names
        reading = read(parts, Scope(table, self.caller), taken)
        if reading.offsets or reading.strata:
            raise DinaError(
                "dropout= takes plain terms. Write a stratum as C(column), and an offset "
                "as a covariate."
            )
        return sorted(
            reading.nuisance.terms, key=lambda term: -self.complete([term]).sum()
        )

    def complete(self, terms: Sequence[Term]) -> Bools:
        """Mark the rows of the table that have all these terms."""
        table = self._table()
        known = np.ones(len(table), dtype=bool)
        for name in {n for term in terms for factor in term for n in factor.columns}:
            known &= table[name].notna().to_numpy()
        return known

    def of(self, kept: Bools, terms: Sequence[Term] = ()) -> Design:
        """Give the design of `kept`, in the rows that have the covariates and `terms`."""
        table, design = self._table(), self.design
        outcome = Expression.column(table.add("observed", 1.0 * kept))

        def changed(reading: Reading) -> Reading:
            labels = {frozenset(f.label for f in t) for t in reading.nuisance.terms}
            further = tuple(
                tuple(factor.unfitted() for factor in term)
                for term in terms
                if frozenset(factor.label for factor in term) not in labels
            )
            nuisance = TermList(
                reading.nuisance.terms + further, True, reading.modifiers
            )
            left = {"outcome": outcome}
            return replace(reading, form="", left=left, nuisance=nuisance, offsets=[])

        options = replace(
            self.options, family="gaussian", reference=design.arms.labels[0], folds=None
        )
        options = replace(options, missing="drop", dropout=False)
        whole = build_design(
            design.formula, self.parts, table, options, self.caller, changed
        )
        if whole.arms.labels != design.arms.labels:
            lacking = set(whole.arms.labels) ^ set(design.arms.labels)
            raise DinaError(
                f"In the arm {listing(lacking)} of {design.arms.name!r} no row has both the "
                "outcome and the terms of dropout=. Leave out that arm, or those terms."
            )
        return whole

    def _table(self) -> Table:
        return Table(self.design.frame, Notes(quiet=True))
