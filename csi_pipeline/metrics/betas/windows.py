"""Rolling windows over many series that are laid end to end, and sums over those windows."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl

WINDOW = 250
LEAST_RETURNS_A_YEAR = 120
_BLOCK_ROWS = 2**17  # so that a block's columns stay in the processor's cache
_RESTART_ROWS = 512  # more than any window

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
    places = start * 2**20 + days.to_physical().to_numpy()  # series and day in one number
    first = np.searchsorted(places, start[last] * 2**20 + year_ago.to_physical().to_numpy(), "right")
    is_full = (first > start[last]) & (last - first + 1 >= LEAST_RETURNS_A_YEAR)
    return first[is_full], last[is_full]


class Block:
    """Some neighbouring windows, each given by its first and last row. `rows` covers them all."""

    def __init__(self, first: np.ndarray, last: np.ndarray) -> None:
        self.rows = slice(first[0], last[-1] + 1)
        self.first, self.last = first - first[0], last - first[0]
        lengths = last - first + 1
        self.length = (lengths[:1] if (lengths == lengths[0]).all() else lengths).astype(float)  # one number is quicker
        # Place 0 of the running sums is empty, so place n is the sum before row n, since the last restart.
        self._end = self.last + 1
        self._size = (self._end[-1] // _RESTART_ROWS + 1) * _RESTART_ROWS
        stretch = self._end // _RESTART_ROWS
        self._restart = np.where(self.first < stretch * _RESTART_ROWS, stretch, 0)  # the one inside the window, if any

    def sum(self, values: np.ndarray) -> np.ndarray:
        running = np.zeros(self._size)
        running[1 : len(values) + 1] = values
        return self._over_windows(running)

    def sum_and_squares(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As the two halves of complex numbers, which numpy adds up as quickly as one real."""
        running = np.zeros(self._size, complex)
        running.real[1 : len(values) + 1] = values
        np.multiply(values, values, out=running.imag[1 : len(values) + 1])
        sums = self._over_windows(running)
        return sums.real, sums.imag

    def _over_windows(self, running: np.ndarray) -> np.ndarray:
        """Differences of running sums. These restart often, so rounding cannot build up or spread between series."""
        dropped = np.append(0, running.reshape(-1, _RESTART_ROWS)[:-1].sum(axis=1))
        running[::_RESTART_ROWS] -= dropped
        np.cumsum(running, out=running)
        sums = running.take(self._end)
        sums -= running.take(self.first)
        sums += dropped.take(self._restart)
        return sums

    def count(self, flags: np.ndarray) -> np.ndarray:
        return self.length * flags[0] if (flags == flags[0]).all() else self.sum(flags)


def block_slices(last: np.ndarray) -> Iterator[slice]:
    """Divide windows, given by their last rows, into blocks."""
    if len(last):
        cuts = np.unique(np.searchsorted(last, np.arange(0, last[-1] + _BLOCK_ROWS + 1, _BLOCK_ROWS)))
        yield from (slice(start, stop) for start, stop in pairwise(cuts))
