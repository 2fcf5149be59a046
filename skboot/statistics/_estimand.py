"""What an estimate is of, in parts, so that nothing has to be read back from its name."""

from dataclasses import dataclass, field
from typing import Any

from .._common.labels import in_words

_CONTRASTS = {"standardized": "standardized difference", "superiority": ""}


@dataclass(frozen=True)
class Estimand:
    statistic: str  # of one sample
    contrast: str = ""  # "difference", "ratio", "standardized" or "superiority"
    paired: bool = False
    adjusted: bool = False  # for strata
    columns: tuple[Any, ...] = ()  # the two variables of a correlation
    curve: str = ""  # the name of the curve over time that it is read from
    until: float | None = field(default=None, compare=False)  # the time at which that is read, or up to which

    @property
    def name(self) -> str:
        parts = (self.statistic, "paired" * self.paired, _CONTRASTS.get(self.contrast, self.contrast))
        return " ".join(filter(None, parts)) + self.adjustment

    @property
    def in_words(self) -> str:
        geometric = (self.statistic, self.paired, self.contrast) == ("mean", True, "ratio")
        return "geometric mean of the ratios" if geometric else in_words(self.name)

    @property
    def adjustment(self) -> str:
        return ", adjusted for strata" * self.adjusted

    @property
    def no_effect(self) -> float:
        return {"ratio": 1.0, "superiority": 0.5}.get(self.contrast, 0.0)
