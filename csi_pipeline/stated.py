"""What the user says about files that cannot say it themselves. It is kept with each delivery in the archive."""

from dataclasses import asdict, dataclass
from typing import Any

ADJUSTMENTS = ("none", "ratio", "cash")


@dataclass(frozen=True)
class Stated:
    code: str | None = None
    index: bool | None = None  # false: they are stocks
    adjustment: str | None = None  # one of ADJUSTMENTS
    daily: bool | None = None  # the rows are single days, however far apart
    units: tuple[tuple[str, float], ...] = ()  # a column, and how many shares, yuan or whole ones its 1 stands for
    layout: str | None = None

    def __bool__(self) -> bool:
        return self != Stated()

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, ())}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Stated":
        return cls(**{**entry, "units": tuple((column, unit) for column, unit in entry.get("units", ()))})
