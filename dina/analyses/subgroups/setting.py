"""What the words of a table need to know of the data."""

from dataclasses import dataclass

from dina.analyses.header import in_words
from dina.analyses.subgroups import arms
from dina.design.design import Design
from dina.measures.summaries import Summary


@dataclass(frozen=True)
class Setting:
    """What a table's headings and notes must say of the data.

    Attributes
    ----------
    summary
        What summarises an arm; the family chooses it.
    timed
        Its measures need a time.
    unit
        That of the follow-up or the exposure, such as "days", if it is known.
    rate
        The study's events for each unit of it.
    weighting
        What a note must say of the weights, if there are any.
    repeats
        A participant may have several events.
    visits
        People have several rows, each with an outcome.
    thousands
        What parts the thousands of a count, if anything does.
    """

    summary: Summary
    timed: bool
    unit: str
    rate: float
    adjusted: tuple[str, ...]
    strata: tuple[str, ...]
    weighting: str
    repeats: bool
    visits: bool
    thousands: str = ""

    @classmethod
    def of(cls, design: Design) -> "Setting":
        """Read it from a design."""
        book, reading = design.codebook, design.reading
        clocks = [reading.left["time"].label] if "time" in reading.left else []
        if not clocks and len(reading.offsets) == 1:
            (offset,) = reading.offsets
            # In any other expression of a column, its unit may have been changed.
            clocks = [c for c in offset.columns if offset.label.endswith(f"log({c})")]
        return cls(
            design.family.summary(design.sample.outcome),
            design.family.timed,
            book.time_unit(clocks[0]) if clocks else "",
            arms.study_rate(design),
            tuple(in_words(design, reading.nuisance)),
            tuple(book.variable(stratum.label) for stratum in reading.strata),
            _weighting(design),
            arms.has_repeated_events(design),
            arms.has_visits(design),
        )


def _weighting(design: Design) -> str:
    if design.dropout:
        return (
            "Counts are of those with an outcome; all other figures are weighted to represent "
            "those without one too."
        )
    weighted = design.sample.outcome.weighted
    return "Counts are unweighted; all other figures are weighted." * weighted
