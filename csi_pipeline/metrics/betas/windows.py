"""Rolling windows over many series that are laid end to end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from csi_pipeline.metrics.threads import open_thread_pool
from csi_pipeline.polars_utils import build_keys
from csi_pipeline.tables.constants import MIN_RETURNS, WINDOW

_BLOCK_ROWS = 2**17  # so that a block's columns stay in the processor's cache

# Given the row on which each series starts, every row's date, and the rows for which a window is wanted:
# the first and the last row of each full window.
Window = Callable[[np.ndarray, pl.Series, np.ndarray], tuple[np.ndarray, np.ndarray]]


def last_250(starts: np.ndarray, days: pl.Series, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_full = np.append(is_wanted, np.zeros(WINDOW, bool))
    is_full[starts[:, None] + np.arange(WINDOW - 1)] = False
    last = np.flatnonzero(is_full)
    return last - (WINDOW - 1), last


def last_year(starts: np.ndarray, days: pl.Series, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in (d less a year, d], if there are enough of them and an earlier one."""
    start, last = np.repeat(starts, np.diff(starts, append=len(days))), np.flatnonzero(is_wanted)
    distinct = days.gather(last).unique()
    year_ago = days.gather(last).replace_strict(distinct, distinct.dt.offset_by("-1y"), return_dtype=pl.Date)
    first = np.searchsorted(build_keys(start, days), build_keys(start[last], year_ago), "right")
    is_full = (first > start[last]) & (last - first + 1 >= MIN_RETURNS)
    return first[is_full], last[is_full]


class Block(NamedTuple):
    """Some neighbouring windows. `rows` covers them all, and each one's first and last row count from its start."""

    rows: slice
    first: np.ndarray
    last: np.ndarray


@dataclass(frozen=True)
class Windows:
    """Every full window of some series, by its first and its last row."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, rows: pl.DataFrame, entity: Sequence[str], window: Window, since: date) -> "Windows":
        """Those that end on or after `since`. `rows` is sorted by entity and date."""
        changes = (key[1:].ne_missing(key[:-1]).arg_true().to_numpy() + 1 for key in rows.select(entity))
        starts = np.unique(np.concatenate([np.arange(min(rows.height, 1)), *changes]))
        return cls(*window(starts, rows["trade_date"], (rows["trade_date"] >= since).to_numpy()))

    @cached_property
    def lengths(self) -> pl.Series:
        return pl.Series(np.subtract(self.last, self.first, dtype=np.int32) + 1)

    def last_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        is_last = np.zeros(rows.height, bool)
        is_last[self.last] = True
        return rows.filter(pl.Series(is_last))

    def count(self, condition: pl.Series) -> pl.Series:
        """The rows of each window that meet it."""
        is_met = condition.fill_null(False)
        if not is_met.any():
            return pl.Series(condition.name, np.zeros(len(self.last), np.int32))
        if is_met.all():
            return self.lengths.alias(condition.name)
        before = np.append(np.int32(0), is_met.to_numpy().cumsum(dtype=np.int32))
        return pl.Series(condition.name, before[1:][self.last] - before[self.first])

    def compute(
        self, rows: Callable[[], pl.DataFrame], names: Sequence[str], figures: Callable[[Block, np.ndarray], None]
    ) -> pl.DataFrame:
        """`rows` with a column for each name, on every core. `figures` fills a block of them, and NaN becomes null."""
        table = np.empty((len(names), len(self.last)))

        @np.errstate(all="ignore")
        def fill(part: slice) -> np.ndarray:
            first, last = self.first[part], self.last[part]
            figures(Block(slice(first[0], last[-1] + 1), first - first[0], last - first[0]), table[:, part])
            return np.isnan(table[:, part].sum(axis=1))

        def column(name: str, values: np.ndarray, has_nan: bool) -> pl.Series:
            return pl.Series(name, values).fill_nan(None) if has_nan else pl.Series(name, values)

        with open_thread_pool() as pool:
            described = pool.submit(rows)
            has_nan = np.any([np.zeros(len(names), bool), *pool.map(fill, self._parts())], axis=0)
            return described.result().hstack(list(pool.map(column, names, table, has_nan)))

    def _parts(self) -> list[slice]:
        end = self.last[-1] + 1 if len(self.last) else 0
        cuts = np.unique(np.searchsorted(self.last, np.arange(0, end + _BLOCK_ROWS, _BLOCK_ROWS)))
        return [slice(start, stop) for start, stop in pairwise(cuts)]
