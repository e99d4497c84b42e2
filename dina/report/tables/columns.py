"""Each choice of ``columns=``: its headings, its cells, and the notes that explain it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dina.analyses.subgroups.absolute import (
    DIFFERENCE_INTERACTION,
    ENDS,
    INTERACTION,
    NNT,
    RATE_INTERACTION,
    shown,
)
from dina.analyses.subgroups.risk import PREDICTED
from dina.analyses.subgroups.table import TESTS
from dina.constants import USUAL_POWER
from dina.numerics.arrays import Floats
from dina.report.tables import cells, scales
from dina.report.tables.arms import ArmColumns, ColumnOrNote
from dina.report.tables.sheet import Column

PLAIN_ENDS = [f"plain_{name}" for name in ENDS]


@dataclass(frozen=True, eq=False)
class ColumnMaker(ArmColumns):
    """Makes the columns of one table."""

    digits: int | None

    def __post_init__(self) -> None:
        cells.check_digits(self.digits)

    def parts(self, choice: str) -> Iterator[ColumnOrNote]:
        """Give the columns and the notes of one choice."""
        makers: dict[str, Callable[[], Iterator[ColumnOrNote]]] = {
            "counts": self._counts,
            "summary": self._summary,
            "standardised": self._standardised,
            "baseline": self._baseline,
            "effect": self._effect,
            "p": self._p,
            "difference": self._difference,
            "nnt": self._nnt,
            "interaction": self._interaction,
            "detectable": self._detectable,
            "difference_interaction": self._difference_interaction,
            **{test: partial(self._other_test, test) for test in TESTS},
        }
        return makers[choice]()

    @property
    def name(self) -> str:
        """Name the effect as it is reported."""
        return cells.sentence(self.table.spec.effect_name())

    def _marked(self, name: str) -> str:
        return f"{name}, corrected" if self.table.searched else name

    def _level(self, unit: str = "") -> str:
        return cells.level(self.table.alpha, unit)

    def _places(self, ends: Floats, least: int, *, ratio: bool = False) -> int:
        return (
            cells.places_for(ends, least, ratio=ratio)
            if self.digits is None
            else self.digits
        )

    @property
    def baseline(self) -> scales.Scale:
        """Give the words and the multiplier of the figure under the reference arm."""
        measure, setting = self.table.measure, self.table.setting
        if measure is None or measure.per_exposure:
            return replace(self._rates, name="Baseline rate")
        if measure.time is not None:
            return scales.Scale(
                f"Baseline risk at {scales.moment(measure, setting.unit)}", "", "%", 100
            )
        return (
            scales.Scale("Baseline risk", "", "%", 100)
            if measure.is_risk
            else scales.Scale("Baseline mean", "")
        )

    def _baseline(self) -> Iterator[ColumnOrNote]:
        measure, reference, scale = (
            self.table.measure,
            self.table.spec.arm_names[0],
            self.baseline,
        )
        name, unit = scale.name, f"({scale.unit})" * bool(scale.unit)
        values = scale.factor * self._values("baseline_risk")
        places = 1 if scale.unit == "%" else cells.significant(values)
        if PREDICTED[0] in self.rows:
            predicted = cells.intervals(scale.factor * self._values(PREDICTED), places)
            yield (
                Column("baseline", "Predicted", "mean (range)"),
                [text.replace(", ", " to ") for text in predicted],
            )
        yield Column("baseline", name, unit), cells.plain(values, places)
        how = "estimated for the whole group under" if measure else "observed in"
        yield (
            f"{name} is that {how} the reference arm ({reference}). The groups are formed from "
            "held-out predictions, by a model of all the arms together."
        )

    def _effect(self) -> Iterator[ColumnOrNote]:
        ratio, shrunk = bool(self.table.spec.estimand.ratio), self.table.shrunk
        intervals = self._values(PLAIN_ENDS if shrunk else ENDS)
        places = self._places(intervals, 2, ratio=ratio)
        texts = zip(
            cells.intervals(intervals, places, ratio=ratio),
            self.rows["reason"],
            strict=True,
        )
        yield (
            Column("effect", self.name, self._level()),
            [f"{text} ({why})" if text and why else text or why for text, why in texts],
        )
        if shrunk:
            ends = np.where(self._values(["place"]) > 0, self._values(ENDS), np.nan)
            yield (
                Column("effect", self.table.adjustment, self._level()),
                cells.intervals(ends, places, ratio=ratio),
            )

    def _p(self) -> Iterator[ColumnOrNote]:
        joint = len(self.table.spec.arms) > 2 and not self.table.searched
        yield (
            Column(
                "p",
                *(
                    ("P for interaction", "(all arms)")
                    if joint
                    else ("P for", "interaction")
                ),
            ),
            list(map(cells.p_value, self.rows["p_interaction"])),
        )
        yield f"P for interaction tests whether the {self._effect_name} differs between levels."
        if joint:
            yield "Each interaction test is of all the arms at once, and not of one comparison."

    @property
    def _effect_name(self) -> str:
        return self.table.spec.effect_name()

    def _other_test(self, choice: str) -> Iterator[ColumnOrNote]:
        effect, several = self._effect_name, len(self.table.spec.arms) > 2
        if choice == "p_difference":
            effect = self.absolute.name[0].lower() + self.absolute.name[1:]
        differs = f"whether the {effect} differs between levels"
        pair = ", in that comparison of arms" * several
        name, unit, meaning = {
            "p_difference": ("P for absolute", "interaction", differs + pair),
            "p_trend": (
                "P for",
                "trend",
                f"for a trend in the {effect} over ordered levels{pair}",
            ),
            "p_adjusted": (
                "Adjusted P for",
                "interaction",
                f"{differs}, allowing for all the variables",
            ),
            "p_contrast": ("P for pairwise", "interaction", differs + pair),
        }[choice]
        yield Column(choice, name, unit), list(map(cells.p_value, self.rows[choice]))
        yield f"{name} {unit} tests {meaning}."

    def _interaction(self) -> Iterator[ColumnOrNote]:
        ratio = bool(self.table.spec.estimand.ratio)
        name = f"{'Ratio' if ratio else 'Difference'} of {self._effect_name}s"
        ends = self._values([INTERACTION[0], *INTERACTION[2:]])
        texts = cells.intervals(ends, self._places(ends, 2, ratio=ratio), ratio=ratio)
        yield Column("interaction", name, self._level()), self._against_first(texts)
        scores = any(variable.refit.by_scores for variable in self.table.variables)
        caveat = (
            " In small levels its Wald interval need not agree with the score test."
            * scores
        )
        yield f"{name}: each level's against that of its variable's first level.{caveat}"

    def _detectable(self) -> Iterator[ColumnOrNote]:
        ratio, sizes = bool(self.table.spec.estimand.ratio), self._values("detectable")
        places = (
            max(cells.significant(sizes - ratio, 2), 0)
            if self.digits is None
            else self.digits
        )
        kind, other = (
            ("ratio", "or its inverse") if ratio else ("difference", "of either sign")
        )
        yield (
            Column("detectable", "Detectable", "interaction"),
            cells.plain(sizes, places),
        )
        yield (
            f"Detectable interaction: the {kind} of {self._effect_name}s against the first level, "
            f"{other}, that a test with this standard error would find with {USUAL_POWER:.0%} "
            "power."
        )

    def _difference_interaction(self) -> Iterator[ColumnOrNote]:
        assert self.table.measure is not None
        scale, name = self.absolute, "Absolute interaction"
        names = (
            RATE_INTERACTION
            if self.table.measure.per_exposure
            else DIFFERENCE_INTERACTION
        )
        ends = scale.factor * self._values([names[0], *names[2:]])
        texts = self._against_first(cells.intervals(ends, self._places(ends, 1)))
        yield Column("difference_interaction", name, self._level(scale.unit)), texts
        yield f"{name}: {scale.name.lower()} of each level, minus that of its variable's first."

    def _against_first(self, texts: list[str]) -> list[str]:
        first = ~self.rows.duplicated(["pair", "place"]) & (self.rows["place"] > 0)
        known = [
            text or "not estimable" * bool(p)
            for text, p in zip(texts, self.rows["place"], strict=True)
        ]
        return np.where(first, "reference", known).tolist()

    @property
    def absolute(self) -> scales.Scale:
        """Give the words and the multiplier of the table's absolute differences."""
        measure, setting = self.table.measure, self.table.setting
        assert measure is not None
        return scales.of_difference(measure, setting.unit, setting.rate)

    def _difference(self) -> Iterator[ColumnOrNote]:
        measure = self.table.measure
        assert measure is not None
        scale = self.absolute
        ends = scale.factor * self._values(shown(measure))
        yield (
            Column("difference", self._marked(scale.name), self._level(scale.unit)),
            cells.intervals(ends, self._places(ends, 1)),
        )
        whose = (
            "each subgroup's"
            if self.rows["place"].any()
            else "the"
            if self.table.limits
            else "all the"
        )
        yield (
            f"{scale.name}: {scale.quantity} with {self._sides[0]} minus that with "
            f"{self._sides[1]}, standardised to {whose} participants."
        )
        yield from self.table.limits

    @property
    def _sides(self) -> tuple[str, str]:
        treated, base = self.arms
        return treated if len(self.table.pairs) == 1 else "the treatment", base

    def _nnt(self) -> Iterator[ColumnOrNote]:
        ends = self._values(NNT)
        # The event may be good or bad, so the column follows the overall effect's direction.
        more = np.nansum(1 / ends[self._values("place") == 0, 0]) < 0
        way, other = ("more", "fewer") if more else ("fewer", "more")
        assert self.table.measure is not None
        when = scales.moment(self.table.measure, self.table.setting.unit)
        yield (
            Column("nnt", self._marked(f"NNT for one event {way}"), self._level()),
            cells.numbers_needed(-ends if more else ends),
        )
        yield (
            f"NNT, number needed to treat for one event {way}{f' by {when}' if when else ''}, "
            f"rounded up; a negative number is for one event {other}. An interval that allows "
            "both benefit and harm passes through infinity (Altman, BMJ 1998)."
        )
