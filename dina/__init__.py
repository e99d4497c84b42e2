"""Estimate for whom a treatment works, and by how much.

Heterogeneous effects as mean differences, odds ratios, rate ratios and hazard ratios,
by Gao and Hastie's difference in natural parameters. Begin with `dina.dina`.

The names exported here are the public interface; the modules are internal.
"""

from dina import datasets
from dina.api import compare, design_sensitivity, dina, nonparametric
from dina.datasets.simulation import simulate
from dina.errors import DinaError, DinaWarning
from dina.families import (
    Binomial,
    Cox,
    FineGray,
    Gaussian,
    NegativeBinomial,
    Ordinal,
    Poisson,
)
from dina.results.endpoints import endpoints
from dina.results.pooling import meta_analysis
from dina.results.power import power
from dina.results.results import Results, load
from dina.version import __version__

__all__ = [
    "Binomial",
    "Cox",
    "DinaError",
    "DinaWarning",
    "FineGray",
    "Gaussian",
    "NegativeBinomial",
    "Ordinal",
    "Poisson",
    "Results",
    "__version__",
    "compare",
    "datasets",
    "design_sensitivity",
    "dina",
    "endpoints",
    "load",
    "meta_analysis",
    "nonparametric",
    "power",
    "simulate",
]
