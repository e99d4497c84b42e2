"""The types of the arguments that the results' methods share."""

from datetime import timedelta
from typing import TypeAlias

from dina.families.variables import Label

#: Two arms by their labels, the treated one first.
Contrast: TypeAlias = tuple[Label, Label] | list[Label]
#: A moment of the follow-up. A duration is read in days.
Time: TypeAlias = float | timedelta
