"""Local linear regression, in time linear in the rows."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, RegressorMixin

from dina.estimation.flexible.constants import BLENDED_FITS, LOCAL_FITS
from dina.numerics.arrays import Floats, chunks
from dina.numerics.columns import gram


class LocalLinear(RegressorMixin, BaseEstimator):
    """Fits a local linear model at each of some centres, and interpolates the nearest ones.

    `span` is the share of the rows within the tricube kernel, as in loess.
    """

    def __init__(self, span: float = 0.3) -> None:
        self.span = span

    def fit(self, x: Floats, y: Floats, sample_weight: Floats | None = None) -> Self:
        weights = np.ones(len(y)) if sample_weight is None else sample_weight
        distinct = np.unique(x[:: -(-len(x) // 20_000)], axis=0)
        chosen = np.linspace(0, len(distinct) - 1, min(LOCAL_FITS, len(distinct)))
        self.centres_ = distinct[chosen.round().astype(int)]
        nearest = min(max(int(self.span * len(y)), 10 * x.shape[1]), len(y) - 1)
        planes = []
        for centre in self.centres_:
            distance = cdist(centre[None], x)[0]
            bandwidth = 1.001 * np.partition(distance, nearest)[nearest] + 1e-9
            near = np.flatnonzero(distance < bandwidth)
            kernel = weights[near] * (1 - (distance[near] / bandwidth) ** 3) ** 3
            columns = np.vstack([np.ones(len(near)), (x[near] - centre).T, y[near]])
            products = gram(columns, kernel / kernel.sum())
            # A column that hardly varies nearby gets no slope.
            ridge = np.diag([0.0] + [1e-3 * bandwidth**2 + 1e-9] * x.shape[1])
            planes.append(
                np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1])
            )
        self.slopes_ = np.array(planes)[:, 1:]
        self.intercepts_ = np.array(planes)[:, 0] - np.vecdot(
            self.slopes_, self.centres_
        )
        return self

    def predict(self, x: Floats) -> Floats:
        result, last = np.empty(len(x)), min(BLENDED_FITS, len(self.centres_) - 1)
        for rows in chunks(len(x), len(self.centres_)):
            distance = cdist(x[rows], self.centres_) + 1e-12
            bandwidth = 1.001 * np.partition(distance, last, axis=1)[:, last, None]
            # Shepard's weights: continuous, and exact at a centre.
            share = np.square(np.maximum(1 / distance - 1 / bandwidth, 0))
            planes = self.intercepts_ + x[rows] @ self.slopes_.T
            result[rows] = np.vecdot(share, planes) / share.sum(axis=1)
        return result
