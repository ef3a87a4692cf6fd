"""Rolling least squares of excess returns on the market's, from running sums over whole columns."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from csi_pipeline.metrics.betas.windows import WINDOW, Block, Window, block_slices, last_250
from csi_pipeline.metrics.common import DATE

_FLAT = 1e-14  # a variance below this is rounding
_ABSURD = 1e4  # such a return is an error, and its square would swamp the running sums
_FIT = ("beta", "alpha", "beta_se", "correlation", "r_squared", "adj_r_squared", "residual_variance")


class _Moments:
    """One series' mean and variance in each window of a block. NaN stands for unknown."""

    def __init__(self, block: Block, returns: np.ndarray, risk_free: np.ndarray | None = None) -> None:
        self._block, self._returns, n = block, returns, block.length
        self._values = returns if risk_free is None else returns - risk_free
        is_whole = self._values.min() > -_ABSURD and self._values.max() < _ABSURD
        if not is_whole:
            is_gap = ~(np.abs(self._values) < _ABSURD)
            self._values = np.where(is_gap, 0.0, self._values)
        total, squares = block.sum_and_squares(self._values)
        self.mean = total / n
        if not is_whole:
            self.mean[block.sum(is_gap) > 0] = np.nan
        self.variance = (squares - total * self.mean) / (n - 1)
        self.variance[self.variance < _FLAT] = 0.0

    def is_flat(self) -> np.ndarray:
        """Also where only the risk-free rate moves beneath it."""
        changes = np.append(self._returns[1:] != self._returns[:-1], False)
        if (changes[:-3] | changes[1:-2] | changes[2:-1]).all():  # the usual case, and quick to see
            return self.variance == 0
        return (self.variance == 0) | (self._block.sum(changes) == changes[self._block.last])

    def covariance(self, other: "_Moments") -> np.ndarray:
        n = self._block.length
        return (self._block.sum(self._values * other._values) - n * self.mean * other.mean) / (n - 1)


def _fit(y: _Moments, x: _Moments, n: np.ndarray) -> tuple[np.ndarray, ...]:
    covariance = y.covariance(x)
    covariance[y.is_flat() | x.is_flat()] = np.nan
    beta = covariance / x.variance
    alpha = y.mean - beta * x.mean
    correlation = np.clip(covariance / np.sqrt(x.variance * y.variance), -1, 1)
    r_squared = correlation * correlation
    unexplained = 1 - r_squared
    adj_r_squared = 1 - (n - 1) / (n - 2) * unexplained
    residual_variance = y.variance * unexplained
    beta_se = np.sqrt(residual_variance / ((n - 2) * x.variance))
    return beta, alpha, beta_se, correlation, r_squared, adj_r_squared, residual_variance


def _series_starts(keys: pl.DataFrame) -> np.ndarray:
    runs = (key.rle().struct.field("len").to_numpy().astype(np.int64) for key in keys)
    return np.unique(np.concatenate([lengths.cumsum() - lengths for lengths in runs]))


def rolling_capm(
    returns: pl.DataFrame,
    entity: Sequence[str],
    pairs: Mapping[str, tuple[str, str]],
    window: Window = last_250,
    since: date = date.min,
    counted: Mapping[str, pl.Expr] | None = None,
) -> pl.DataFrame:
    """`returns` is sorted by entity and date, and has `risk_free`. A row comes out for each full window.

    `pairs` gives, for each suffix of the results, the columns of the entity's return and of the market's.
    Volatility is of the last pair's own return. `counted` names conditions to count in each window.
    """
    days = returns["trade_date"]
    first, last = window(_series_starts(returns.select(entity)), days, (days >= since).to_numpy())
    is_wanted = np.zeros(len(days), bool)
    is_wanted[last] = True

    own = list(pairs.values())[-1][0]
    columns = {name: returns[name].cast(pl.Float64).to_numpy() for pair in pairs.values() for name in pair}
    risk_free = returns["risk_free"].fill_null(0.0).to_numpy()
    conditions = returns.select(n_risk_free=pl.col("risk_free").is_not_null(), **(counted or {})).fill_null(False)
    flags = {condition.name: condition.to_numpy() for condition in conditions}
    figures = {name: np.empty(len(last)) for name in ("variance", "volatility", *(a + b for b in pairs for a in _FIT))}
    counts = {name: np.empty(len(last), np.int32) for name in ("n_returns", *flags)}

    @np.errstate(all="ignore")
    def fill(windows: slice) -> None:
        block = Block(first[windows], last[windows])
        excess = {name: _Moments(block, values[block.rows], risk_free[block.rows]) for name, values in columns.items()}
        for suffix, (y, x) in pairs.items():
            for name, values in zip(_FIT, _fit(excess[y], excess[x], block.length), strict=True):
                figures[name + suffix][windows] = values
        figures["variance"][windows] = excess[own].variance
        figures["volatility"][windows] = np.sqrt(WINDOW * _Moments(block, np.log1p(columns[own][block.rows])).variance)
        counts["n_returns"][windows] = block.length
        for name, flag in flags.items():
            counts[name][windows] = block.count(flag[block.rows])

    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        filling = pool.map(fill, block_slices(last))
        rows = (
            returns.select(*entity, DATE, own)
            .filter(pl.Series(is_wanted))
            .with_columns(window_start=days.gather(first))
        )
        list(filling)
        results = figures | counts
        return rows.hstack(list(pool.map(partial(pl.Series, nan_to_null=True), results, results.values())))


def vasicek(suffix: str, peers: Sequence[str]) -> pl.Expr:
    """Beta moved towards its peers' mean: the further, the larger its error beside their spread."""
    beta, error = pl.col(f"beta{suffix}"), pl.col(f"beta_se{suffix}").pow(2)
    prior, spread = beta.mean().over(peers), beta.var().over(peers)
    return (
        pl.when(spread + error > _FLAT)
        .then((spread * beta + error * prior) / (spread + error))
        .alias(f"beta_vasicek{suffix}")
    )
