"""All Stkbtal statistics of 5,000 stocks over 5 years. Each contender starts from the same sorted returns in memory."""

from datetime import date

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from polars.testing import assert_frame_equal

from csi_pipeline.home import Home
from csi_pipeline.metrics.betas.capm import rolling_capm
from csi_pipeline.spans import Span
from csi_pipeline_tests.bench import made_up
from csi_pipeline_tests.bench.measure import apart, measure, show

WEIGHTINGS = ("float", "total")
STATISTICS = ["volatility"] + [
    f"{name}_{weighting}"
    for name in ("beta", "correlation", "residual_variance", "r_squared", "adj_r_squared")
    for weighting in WEIGHTINGS
]
SAMPLE = made_up.securities().gather_every(max(made_up.STOCKS // 20, 1)).to_list()


def _comparable(rows):
    """The count of all rows, and every figure of the sample."""
    rows = rows.fill_nan(None).drop_nulls("beta_float")
    sample = rows.filter(pl.col("security").is_in(SAMPLE))
    return rows.height, sample.select("security", pl.col("trade_date").cast(pl.Date), *STATISTICS).sort(
        "security", "trade_date"
    )


def ours(path):
    returns = pl.read_parquet(path).rechunk()
    pairs = {f"_{weighting}": ("total_return", f"market_{weighting}") for weighting in WEIGHTINGS}
    return lambda: rolling_capm(returns, ["security"], pairs), _comparable


def _add_fit(result, weighting, beta, correlation, variance):
    r_squared = correlation**2
    result[f"beta_{weighting}"], result[f"correlation_{weighting}"], result[f"r_squared_{weighting}"] = (
        beta,
        correlation,
        r_squared,
    )
    result[f"adj_r_squared_{weighting}"] = 1 - 249 * (1 - r_squared) / 248
    result[f"residual_variance_{weighting}"] = variance * (1 - r_squared)


def with_pandas(path):
    returns = pd.read_parquet(path)

    def work():
        # Rolling means of products, which is several times quicker than rolling().cov().
        y = returns.total_return - returns.risk_free
        xs = {weighting: returns[f"market_{weighting}"] - returns.risk_free for weighting in WEIGHTINGS}
        terms = pd.DataFrame(
            {"y": y, "log": np.log1p(returns.total_return), **xs, **{f"y{name}": x * y for name, x in xs.items()}}
        )
        rolling = terms.groupby(returns.security, sort=False).rolling(250)
        mean, var = (
            rolling[["y", *xs, *(f"y{name}" for name in xs)]].mean().droplevel(0),
            rolling[["y", "log", *xs]].var().droplevel(0),
        )
        result = returns[["security", "trade_date"]].assign(volatility=np.sqrt(250 * var["log"]))
        for name in xs:
            covariance = (mean[f"y{name}"] - mean.y * mean[name]) * 250 / 249
            _add_fit(result, name, covariance / var[name], covariance / np.sqrt(var[name] * var.y), var.y)
        return result.dropna()

    return work, lambda result: _comparable(pl.from_pandas(result))


def with_bottleneck(path):
    """It has no regression, but its moving means and variances make one sooner than polars or polars-ols do."""
    import bottleneck as bn

    returns = pl.read_parquet(path).rechunk()

    def work():
        own, rate = returns["total_return"].to_numpy(), returns["risk_free"].to_numpy()
        y = own - rate
        mean, variance = bn.move_mean(y, 250), bn.move_var(y, 250, ddof=1)
        result = {"volatility": np.sqrt(250 * bn.move_var(np.log1p(own), 250, ddof=1))}
        for name in WEIGHTINGS:
            x = returns[f"market_{name}"].to_numpy() - rate
            covariance = (bn.move_mean(x * y, 250) - bn.move_mean(x, 250) * mean) * (250 / 249)
            spread = bn.move_var(x, 250, ddof=1)
            _add_fit(result, name, covariance / spread, covariance / np.sqrt(spread * variance), variance)
        is_one_stock = pl.col("security") == pl.col("security").shift(249)
        return returns.select("security", "trade_date").hstack(pl.DataFrame(result)).filter(is_one_stock)

    return work, _comparable


def with_duckdb(path):
    db = duckdb.connect()
    db.execute(f"SET enable_progress_bar = false; CREATE TABLE returns AS FROM '{path}'")
    y = "total_return - risk_free"
    fits = ", ".join(
        f"""regr_slope({y}, market_{name} - risk_free) OVER w AS beta_{name},
        corr({y}, market_{name} - risk_free) OVER w AS correlation_{name}, correlation_{name} ** 2 AS r_squared_{name},
        1 - 249 * (1 - r_squared_{name}) / 248 AS adj_r_squared_{name},
        variance * (1 - r_squared_{name}) AS residual_variance_{name}"""
        for name in WEIGHTINGS
    )
    query = f"""
        SELECT security, trade_date, sqrt(250) * stddev_samp(ln(1 + total_return)) OVER w AS volatility,
            var_samp({y}) OVER w AS variance, {fits}
        FROM returns WINDOW w AS (PARTITION BY security ORDER BY trade_date ROWS 249 PRECEDING)
        QUALIFY count(*) OVER w = 250"""
    return lambda: db.sql(query).pl(), _comparable


def with_statsmodels(path):
    from statsmodels.regression.rolling import RollingOLS

    returns = pd.read_parquet(path, filters=[("security", "in", SAMPLE)])

    def fit(stock):
        y = stock.total_return - stock.risk_free
        result = stock[["security", "trade_date"]].assign(
            volatility=np.sqrt(250) * np.log1p(stock.total_return).rolling(250).std()
        )
        for name in WEIGHTINGS:
            fitted = RollingOLS(
                y, pd.DataFrame({"const": 1.0, "x": stock[f"market_{name}"] - stock.risk_free}), 250
            ).fit()
            correlation = np.sign(fitted.params.x) * np.sqrt(fitted.rsquared)
            _add_fit(result, name, fitted.params.x, correlation, fitted.centered_tss / 249)
        return result

    return lambda: pd.concat(fit(stock) for _, stock in returns.groupby("security")), lambda result: _comparable(
        pl.from_pandas(result)
    )


def _write(path):
    days = Home(path.parent / "calendar").calendar.days(Span(date(2020, 1, 1), date(2024, 12, 31)))
    made_up.stock_returns(days).write_parquet(path)


def run(folder):
    apart(_write, path := folder / "returns.parquet")
    product, work = measure(ours, path, repeats=5), f"Stkbtal, {made_up.STOCKS:,} stocks over 5 years"
    count, sample = product.result
    for name, contender, repeats, target in (
        ("pandas", with_pandas, 2, 15),
        ("DuckDB", with_duckdb, 2, 10),
        ("bottleneck", with_bottleneck, 5, None),
    ):
        baseline = measure(contender, path, repeats=repeats)
        assert baseline.result[0] == count
        assert_frame_equal(sample, baseline.result[1], rel_tol=1e-9, abs_tol=1e-9)
        show(work, product, name, baseline, faster=target)
    baseline = measure(with_statsmodels, path, repeats=2)
    assert_frame_equal(sample, baseline.result[1], rel_tol=1e-9, abs_tol=1e-9)
    scaled = baseline._replace(seconds=baseline.seconds * made_up.STOCKS / len(SAMPLE), peak_gib=0)
    show(work, product, f"statsmodels, scaled from {len(SAMPLE)} stocks", scaled, faster=100)
