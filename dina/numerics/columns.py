"""Cross-products, scaling and rank of a block of columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.numerics.arrays import Bools, Floats, chunks

# A column with less than this share of its variance left is taken to be aliased.
_ALIASED = 1e-11


def gram(x: Floats, weights: Floats | None = None) -> Floats:
    """Compute ``x diag(weights) x'`` without a copy of `x`."""
    total = np.zeros((len(x), len(x)))
    # A product of a matrix with itself takes half the work.
    symmetric = weights is None or weights.min(initial=0) >= 0
    for rows in chunks(x.shape[1], len(x)):
        part = other = x[:, rows]
        if weights is not None:
            part = part * (np.sqrt(weights[rows]) if symmetric else weights[rows])
        total += part @ (part if symmetric else other).T
    return total


def quadratic_forms(matrix: Floats, x: Floats) -> Floats:
    """Compute ``c' matrix c`` for each column c of `x`."""
    return np.einsum("jn,jn->n", matrix @ x, x)


@dataclass(frozen=True, eq=False)
class Scaling:
    """A centre and a scale for each column."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, x: Floats, weights: Floats, *, centred: bool = True) -> Self:
        """Measure the columns. One that is constant keeps the scale 1."""
        centre, squares, total = np.zeros(len(x)), np.zeros(len(x)), 0.0
        for rows in chunks(x.shape[1], len(x)):
            part = x[:, rows]
            # Chan, Golub and LeVeque's update takes one pass, and does not cancel.
            if more := weights[rows].sum():
                part_mean = part @ weights[rows] / more if centred else centre
                squares += np.square(part - part_mean[:, None]) @ weights[rows]
                squares += np.square(part_mean - centre) * (
                    total * more / (total + more)
                )
                total += more
                centre += (part_mean - centre) * (more / total)
        scale = np.sqrt(squares / total)
        constant = scale <= 1e-13 * np.abs(centre)
        # The value itself, not its rounded mean, so that exact zeros remain.
        first = x[:, 0]
        return cls(np.where(constant, first, centre), np.where(constant, 1.0, scale))

    def apply(self, x: Floats, out: Floats | None = None) -> Floats:
        """Standardise the columns."""
        result: Floats = np.subtract(x, self.centre[:, None], out=out)
        result *= 1 / self.scale[:, None]
        return result

    def with_constant(self, x: Floats) -> Floats:
        """Standardise the columns, and put a constant before them."""
        result = np.empty((len(x) + 1, x.shape[1]))
        result[0] = 1
        self.apply(x, out=result[1:])
        return result


def correlations(x: Floats, weights: Floats) -> Floats:
    """Correlate the columns; a constant one gives zeros."""
    scaling, total = Scaling.of(x, weights), np.zeros((len(x), len(x)))
    for rows in chunks(x.shape[1], len(x)):
        total += gram(scaling.apply(x[:, rows]), weights[rows])
    total /= weights.sum()
    return total * np.outer(*[total.diagonal() > 0.5] * 2)


def independent(products: Floats) -> Bools:
    """Mark the columns that earlier ones do not span, from their cross-products.

    LAPACK's pivoted factorisations reorder the columns, and would blame a term that
    the user wrote early for one written late.
    """
    factor = np.zeros_like(products)
    keep = np.zeros(len(products), dtype=bool)
    for j in range(len(products)):
        rest = products[j:, j] - factor[j:, :j] @ factor[j, :j]
        if rest[0] > _ALIASED * products[j, j] > 0:
            keep[j] = True
            factor[j:, j] = rest / np.sqrt(rest[0])
    return keep


def root(matrix: Floats) -> tuple[Floats, Floats]:
    """Give the axes of a covariance matrix that have variance, and their lengths."""
    values, vectors = np.linalg.eigh(matrix)
    keep = values > 1e-12 * max(values[-1], 0)
    return vectors[:, keep], np.sqrt(values[keep])


def whitener(information: Floats) -> Floats:
    """Give a matrix W with ``W information W' = 1``, on the axes that have any."""
    diagonal = information.diagonal()
    scale = (
        np.where(diagonal > 1e-14 * diagonal.max(initial=0), diagonal, np.inf) ** -0.5
    )
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    keep = values > 1e-13
    return (vectors[:, keep] / np.sqrt(values[keep])).T * scale


def arm_contrasts(arms: int) -> Floats:
    """Code the arms so that every two are one unit apart, as ``(arms, arms - 1)``.

    A ridge on these columns favours no arm, so a fit does not depend on which of them
    is the reference.
    """
    from scipy.linalg import helmert

    contrasts: Floats = -helmert(arms).T / np.sqrt(2)
    return contrasts


def least_squares(
    x: Floats, y: Floats, weights: Floats, ridge: Floats | float = 0.0
) -> Floats:
    """Regress `y`, or each of its rows, on columns that may be aliased."""
    whiten = whitener(gram(x, weights) + ridge * np.eye(len(x)))
    return (y * weights) @ x.T @ whiten.T @ whiten
