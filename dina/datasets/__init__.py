"""Real data sets to learn on, and a reader for the SPRINT trial's files."""

from dina.datasets.shipped import describe, load
from dina.datasets.sprint import load_sprint

__all__ = ["describe", "load", "load_sprint"]
