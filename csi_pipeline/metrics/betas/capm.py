"""Rolling least squares of excess returns on the market's: y = alpha + beta x + error."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from csi_pipeline.metrics.betas.moments import FLAT, Moments
from csi_pipeline.metrics.betas.windows import WINDOW, Block, Window, Windows, last_250
from csi_pipeline.metrics.common import DATE

FIT = ("beta", "alpha", "beta_se", "correlation", "r_squared", "adj_r_squared", "residual_variance")


def least_squares(
    n: np.ndarray, mean_y: np.ndarray, mean_x: np.ndarray, var_y: np.ndarray, var_x: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The figures of `FIT`, from the sample moments of n returns."""
    beta = covariance / var_x
    alpha = mean_y - beta * mean_x
    correlation = np.minimum(np.maximum(covariance / np.sqrt(var_x * var_y), -1.0), 1.0)
    r_squared = correlation * correlation
    adj_r_squared = 1 - (n - 1) / (n - 2) * (1 - r_squared)
    residual_variance = var_y * (1 - r_squared)
    beta_se = np.sqrt(residual_variance / ((n - 2) * var_x))
    return beta, alpha, beta_se, correlation, r_squared, adj_r_squared, residual_variance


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
    Variance and volatility are of the last pair's own return, and need no market.
    `counted` names conditions to count in each window.
    """
    windows = Windows.of(returns, entity, window, since)
    own, _ = list(pairs.values())[-1]
    series = {name: returns[name].cast(pl.Float64).to_numpy() for pair in pairs.values() for name in pair}
    risk_free = returns["risk_free"].fill_null(0.0).to_numpy()

    def figures(block: Block) -> list[np.ndarray]:
        excess = {name: Moments(block, values[block.rows], risk_free[block.rows]) for name, values in series.items()}
        volatility = np.sqrt(WINDOW * Moments(block, np.log1p(series[own][block.rows])).variance)
        fits = [_fit(block.length, excess[y], excess[x]) for y, x in pairs.values()]
        return [excess[own].variance, volatility, *(figure for fit in fits for figure in fit)]

    names = ["variance", "volatility", *(name + suffix for suffix in pairs for name in FIT)]
    conditions = returns.select(
        n_returns=DATE.is_not_null(), n_risk_free=pl.col("risk_free").is_not_null(), **(counted or {})
    )
    return (
        windows.last_rows(returns.select(*entity, DATE, own))
        .with_columns(window_start=returns["trade_date"].gather(windows.first))
        .hstack(windows.computed(names, figures))
        .hstack([windows.count(condition) for condition in conditions])
    )


def _fit(n: np.ndarray, y: Moments, x: Moments) -> tuple[np.ndarray, ...]:
    return least_squares(n, y.mean, x.mean, y.variance, x.variance, y.covariance(x))


def vasicek(suffix: str, peers: Sequence[str]) -> pl.Expr:
    """Beta moved towards its peers' mean: the further, the larger its error beside their spread."""
    beta, error = pl.col(f"beta{suffix}"), pl.col(f"beta_se{suffix}").pow(2)
    prior, spread = beta.mean().over(peers), beta.var().over(peers)
    return (
        pl.when(spread + error > FLAT)
        .then((spread * beta + error * prior) / (spread + error))
        .alias(f"beta_vasicek{suffix}")
    )
