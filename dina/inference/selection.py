"""The largest of many score statistics: its p-value, and how much of it is luck (Q2 to Q4)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dina.constants import SEARCH_DRAWS, SEARCH_UNITS
from dina.estimation.folds import resampled_units
from dina.inference.influence import rubin
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.sample import Outcome, Survey


class Block(NamedTuple):
    """Some rules' columns, the rows that have their variables, and the null fit of each."""

    columns: Floats
    known: Bools | None
    nulls: Ints


@dataclass(frozen=True, eq=False)
class Scores:
    """Each row's score for a constant effect and its information, in an order of their own.

    That order does not depend on the order of the data, and so neither do the random signs.

    Attributes
    ----------
    rows
        The rows in that order, with those of a unit together.
    starts
        Where each unit begins, if the units are not the rows.
    score, information, variance
        ``(null fits, rows)``; the variance only if the model gives it.
    sites
        The indicators of the sites within which rows are compared, if there are any.
    """

    rows: Ints
    starts: Ints | None
    score: Floats
    information: Floats
    variance: Floats | None
    survey: Survey | None
    sites: Floats | None = None

    @classmethod
    def of(
        cls,
        score: Floats,
        information: Floats,
        variance: Floats | None,
        outcome: Outcome,
        ties: Floats,
        sites: Floats | None = None,
    ) -> Self:
        """Sort by the units' scores; `ties` orders the rows of equal ones."""
        size, units = np.abs(score).max() or 1, resampled_units(outcome)
        score = score / size
        keys = [ties, np.abs(score[0]).round(6)]
        if units is not None:
            keys += [units, *(np.bincount(units, key)[units].round(6) for key in keys)]
        rows, starts = np.lexsort(keys), None
        if units is not None:
            starts = np.flatnonzero(np.diff(units[rows], prepend=-1))
        vectors = score, information / information.sum(axis=1, keepdims=True)
        score, information = (take(v, rows).astype(np.float32) for v in vectors)
        if variance is not None:
            variance = (take(variance, rows) / size**2).astype(np.float32)
        survey = outcome.survey and outcome.survey.take(rows)
        sites = None if sites is None else take(sites, rows).astype(np.float32)
        return cls(rows, starts, score, information, variance, survey, sites)

    def of_rows(self) -> Self:
        """Take the rows to be independent."""
        return replace(self, starts=None, survey=None)

    def by_unit(self, block: Block) -> tuple[Floats, Floats]:
        """Give the units' shares of some columns' scores, and those scores' variances (Q1)."""
        nulls = block.nulls if len(self.score) > 1 else slice(None)
        columns, information = block.columns, self.information[nulls]
        if block.known is not None:
            information = information * block.known
        if self.sites is None:
            means = np.vecdot(columns, information) / (information.sum(axis=1) + 1e-30)
            centred = columns - means[:, None]
        else:
            totals = information @ self.sites.T + 1e-30
            centred = (
                columns - (columns * information) @ self.sites.T / totals @ self.sites
            )
        if block.known is not None:
            centred *= block.known
        shares = centred * self.score[nulls]
        if self.survey:
            deviations = self.survey.design.deviations(shares, self.survey.unit)
            return shares, np.vecdot(deviations, deviations)
        if self.starts is not None:
            shares = np.add.reduceat(shares, self.starts, axis=1)
        if self.variance is None:
            return shares, np.vecdot(shares, shares)
        return shares, np.vecdot(np.square(centred), self.variance[nulls])


def standardised(by_frame: Iterable[Iterable[tuple[Floats, Floats]]]) -> Floats:
    """Give each score over its standard error; frames are pooled by Rubin's rules."""
    totals, variances = np.array(
        [
            np.hstack([[shares.sum(axis=1), variance] for shares, variance in blocks])
            for blocks in by_frame
        ],
        dtype=float,
    ).swapaxes(0, 1)
    return totals.mean(axis=0) / _root(rubin(totals, variances)[0])


def as_normal(t: Floats, df: float) -> Floats:
    """Give the normal values that have the same tails."""
    from scipy.special import ndtri, stdtr

    return -np.sign(t) * ndtri(np.maximum(stdtr(df, -np.abs(t)), 1e-300))


def sign_flips(blocks: Iterable[tuple[Floats, Floats]]) -> Iterator[Floats]:
    """Yield the standardised scores under the same random signs, as ``(columns, draws)``."""
    rng, signs, unit_signs = np.random.default_rng(0), None, None
    both = np.array([-1, 1], dtype=np.float32)
    for shares, variance in blocks:
        units = shares.shape[1]
        if signs is None or unit_signs is None:
            signs = rng.choice(both, (min(units, SEARCH_UNITS), SEARCH_DRAWS))
            unit_signs = rng.choice(both, units)
        if units > SEARCH_UNITS:
            starts = np.arange(SEARCH_UNITS) * units // SEARCH_UNITS
            total, shares = (
                np.vecdot(shares, shares),
                np.add.reduceat(shares * unit_signs, starts, 1),
            )
            variance = variance * np.vecdot(shares, shares) / np.square(_root(total))
        yield shares / _root(variance)[:, None] @ signs


def _root(variance: Floats) -> Floats:
    """Give standard errors. A score that only rounding moves gets an infinite one."""
    return np.sqrt(np.where(variance > 1e-9, variance, np.inf))


@dataclass(frozen=True, eq=False)
class BestSet:
    """The set of a factor's levels that differs most from the others (Q6).

    Attributes
    ----------
    noise
        The best set's `statistic` under each draw of signs.
    signal
        The share of the statistic that resampling does not put down to the choice of the set.
    """

    levels: Ints
    statistic: float
    noise: Floats
    signal: float

    @classmethod
    def of(cls, z: Floats, noise: Floats, information: Floats) -> Self:
        """Take each level's statistic, its ``(levels, draws)`` noise, and its information."""
        used = np.flatnonzero(information > 1e-12 * information.sum())
        share = (information[used] / information[used].sum())[:, None]

        def centred(statistics: Floats) -> Floats:
            scores = statistics[used] * np.sqrt(share * (1 - share))
            return scores - share * scores.sum(axis=0)

        def best(scores: Floats) -> tuple[Bools, Floats]:
            # The best set holds the levels of the largest effects, so only those are tried.
            order = np.argsort(-scores / share, axis=0)
            size = np.cumsum(share[order, 0], axis=0)[:-1]
            totals = np.cumsum(np.take_along_axis(scores, order, 0), axis=0)[:-1]
            inside = np.empty(order.shape, dtype=bool)
            last = (totals / np.sqrt(size * (1 - size))).argmax(axis=0)
            np.put_along_axis(inside, order, np.arange(len(used))[:, None] <= last, 0)
            size = share[:, 0] @ inside
            return inside, inside / np.sqrt(size * (1 - size))

        scores, draws = centred(z[:, None]), centred(noise)
        inside, weights = best(scores)
        statistic = float(np.vdot(weights, scores))
        luck = (best(scores + draws)[1] * draws).sum(axis=0).mean()
        if share[:, 0] @ inside[:, 0] > 0.5:
            inside = ~inside
        by_draw = (best(draws)[1] * draws).sum(axis=0)
        signal = max(1 - luck / max(statistic, 1e-12), 0)
        return cls(used[inside[:, 0]], statistic, by_draw, float(signal))


@dataclass(frozen=True, eq=False)
class SelectedStatistic:
    """What the draws say of the statistic that passes its threshold by most.

    Attributes
    ----------
    kept
        Draws of the share of the winning statistic that is signal.
    winners
        Which statistic wins in each resample.
    """

    pvalue: float
    kept: Floats
    winners: Ints

    @classmethod
    def of(cls, z: Floats, thresholds: Floats, noise: Iterable[Floats]) -> Self:
        """Go once through the blocks of draws, which follow the order of `z`."""
        size, draws = np.abs(z).astype(np.float32), np.arange(SEARCH_DRAWS)
        thresholds = thresholds.astype(np.float32)
        # How large each statistic would have to be to tie with the winner.
        needed = np.maximum((size - thresholds).max() + thresholds, 1e-6)
        reached = np.zeros(SEARCH_DRAWS, dtype=bool)
        least, best = np.full((2, SEARCH_DRAWS), np.inf)
        kept, winners, start = np.zeros(SEARCH_DRAWS), 0 * draws, 0
        for block in noise:
            in_block = slice(start, start + len(block))
            block *= np.sign(z[in_block], dtype=np.float32)[:, None]
            reached |= (np.abs(block) >= needed[in_block, None] - 1e-4).any(axis=0)

            scale = (needed[in_block, None] - block) / np.maximum(
                size[in_block, None], 1e-6
            )
            first = scale.argmin(axis=0)
            share = 1 - block[first, draws] / needed[in_block][first]
            kept = np.where(scale[first, draws] < least, share, kept)
            least = np.minimum(least, scale[first, draws])

            short = thresholds[in_block, None] - np.abs(block + size[in_block, None])
            first = short.argmin(axis=0)
            winners = np.where(short[first, draws] < best, start + first, winners)
            best, start = np.minimum(best, short[first, draws]), in_block.stop
        pvalue = (reached.sum() + 1) / (SEARCH_DRAWS + 1)
        return cls(float(pvalue), np.where(reached, 0, kept), winners)
