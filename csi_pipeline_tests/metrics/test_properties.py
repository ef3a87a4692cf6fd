"""What must hold for any market, tried on seeded made-up ones."""

import random
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from csi_pipeline.flow import refresh
from csi_pipeline.tables import DERIVED_TABLES, VIEWS
from csi_pipeline_tests.metrics import untidy
from csi_pipeline_tests.metrics.support import csv_files, new_home, warehouse
from csi_pipeline_tests.metrics.untidy import DAYS, KEYS
from csi_pipeline_tests.support import assert_same_tables, frame, load

SEEDS = [1]
DATES = {"quotes": "trade_date", "financials": "announced_on", "share_classes": "effective_date", "fx": "date"}
FIGURES = {view.name: "TradingDate" for view in VIEWS if view.name.startswith("csmar.")}
FIGURES["derived.cninfo_industry_pe"] = "trade_date"


def as_files(inputs, label="all"):
    return {f"{name}_{label}.parquet": rows for name, rows in inputs.items() if len(rows)}


def assert_same(one, other, sql):
    assert_frame_equal(*(frame(home, f"FROM ({sql}) ORDER BY ALL") for home in (one, other)), rel_tol=1e-9)


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param


@pytest.fixture(scope="module")
def inputs(seed):
    return untidy.make(seed)[0]


@pytest.fixture(scope="module")
def clean(inputs, tmp_path_factory):
    return warehouse(tmp_path_factory, as_files(inputs))


def test_every_return_close_and_count_is_the_true_one(seed, clean):
    truth = untidy.make(seed)[1].sort("security", "trade_date")
    query = f"SELECT {', '.join(truth.columns)} FROM derived.stock_days WHERE board = 'sse_main' ORDER BY ALL"
    assert_frame_equal(frame(clean, query), truth, rel_tol=1e-9)


def test_the_same_facts_in_other_files_and_another_order_change_nothing(seed, inputs, clean, home):
    draw, files = random.Random(seed), {}
    for name, rows in inputs.items():
        values = [column for column in rows.columns if column not in KEYS[name]]
        draw.shuffle(values)
        cut = draw.randrange(len(values) + 1)
        for side, columns in enumerate((values[:cut], values[cut:]) if values else ([],)):
            part = rows.select(*KEYS[name], *columns).sample(fraction=1, shuffle=True, seed=seed + side)
            if values and not columns:
                continue
            half = len(part) // 2  # the halves overlap, since a repeat must count once
            files |= as_files({name: part[: half + 3]}, f"{side}a") | as_files({name: part[half:]}, f"{side}b")
    names = draw.sample(sorted(files), len(files))
    for batch in range(3):
        load(home, {name: files[name] for name in names[batch::3]})
    assert_same_tables(home, clean, DERIVED_TABLES)


def test_a_report_is_one_report_though_some_of_its_columns_come_without_a_date(inputs, clean, tmp_path_factory):
    reports, home = inputs["financials"], new_home(tmp_path_factory)
    undated = reports.drop_nulls("equity").drop("announced_on", "ebitda")
    load(home, as_files(inputs | {"financials": reports.drop("equity", "cash")}) | {"undated.parquet": undated})
    assert_same_tables(home, clean, DERIVED_TABLES)


def test_what_was_not_known_on_a_day_changes_no_figure_up_to_it(seed, inputs, clean, home):
    for day in sorted(random.Random(seed).sample(DAYS[5:-5], 3)):
        known = {name: inputs[name].filter(pl.col(column) <= day) for name, column in DATES.items()}
        announced = inputs["dividends"].filter(pl.col("ex_date") <= day + timedelta(7))  # a week ahead
        load(home, as_files(inputs | known | {"dividends": announced}, day))
        for name, column in FIGURES.items():
            assert_same(home, clean, f"FROM {name} WHERE {column} <= DATE '{day}'")


def test_a_bonus_issue_changes_no_return_market_value_or_multiple(seed, clean, tmp_path_factory):
    without = warehouse(tmp_path_factory, as_files(untidy.make(seed, with_bonuses=False)[0]))
    for name in ("ValuationMetrics", "Dalyr", "Indyr"):
        assert_same(clean, without, f"FROM csmar.STK_MKT_{name}")
    for name in ("cninfo_industry_pe", "market_returns", "industry_returns"):
        assert_same(clean, without, f"FROM derived.{name}")


def test_no_market_value_or_multiple_is_negative_nan_or_infinite(seed, inputs, tmp_path_factory):
    draw = random.Random(seed)

    def spoiled(name, rows):
        factors = [1] * 8 + [None, 0, 1e-3, 1e3] + [-1] * (name == "financials")
        columns = [c for c in rows.columns if rows[c].dtype.is_numeric() and c not in (*KEYS[name], "total_return")]
        return rows.with_columns(
            (rows[c] * pl.Series(draw.choices(factors, k=len(rows)), dtype=pl.Float64)).cast(rows[c].dtype)
            for c in columns
        )

    spoilt = {name: spoiled(name, rows) for name, rows in inputs.items() if name != "fx"}
    home = warehouse(tmp_path_factory, as_files(inputs | spoilt))
    may_be_negative = {"EV2", "ChangeRatio"}  # a company may hold more cash than its value and debts
    for name in (*(f"csmar.STK_MKT_{name}" for name in ("ValuationMetrics", "Dalyr", "Indyr")), *list(FIGURES)[-1:]):
        for column in frame(home, f"FROM {name}").select(pl.col(pl.Float64)):
            assert column.drop_nulls().is_finite().all(), (name, column.name)
            assert column.name in may_be_negative or (column.drop_nulls() >= 0).all(), (name, column.name)
    [(withheld, given)] = frame(
        home, "SELECT count(*) - count(a_value), count(a_value) FROM derived.stock_valuations"
    ).rows()
    assert withheld and given


def test_late_dividends_of_a_few_stocks_give_the_style_box_of_a_clean_load(seed, inputs, clean, tmp_path_factory):
    draw, home, late = random.Random(seed), new_home(tmp_path_factory, like=clean), {}
    for cash in (0.001, 9):  # one hardly moves a score, and one carries it past thresholds
        lines = (f"{code},2024-01-05,{cash}" for code in draw.sample(inputs["securities"]["security"].to_list(), 2))
        late |= csv_files(**{f"late_{len(late)}": "\n".join(["security,ex_date,cash_per_share", *lines])})
        load(home, late)
    thresholds = "SELECT DISTINCT trade_date, size_class, growth_threshold FROM derived.stock_styles ORDER BY ALL"
    assert not frame(home, thresholds).equals(frame(clean, thresholds))
    assert_same_tables(home, warehouse(tmp_path_factory, as_files(inputs) | late), DERIVED_TABLES)


def test_a_late_dividend_is_worked_out_for_its_company_alone(inputs, clean, tmp_path_factory, monkeypatch):
    pair = inputs["securities"].drop_nulls("paired_security").row(0, named=True)
    day = next(day for day in DAYS[5:] if day not in inputs["dividends"].filter(security=pair["security"])["ex_date"])
    late = csv_files(late=f"security,ex_date,cash_per_share,bonus_ratio\n{pair['security']},{day},0.2,0.05")
    home, computed = new_home(tmp_path_factory, like=clean), {}

    def watched(step):
        def compute(reader, span):
            computed[step.table.short_name] = rows = step.compute(reader, span)
            return rows

        return replace(step, compute=compute)

    with monkeypatch.context() as patch:
        patch.setattr(refresh, "STEPS", tuple(map(watched, refresh.STEPS)))
        load(home, late)
    for name in ("share_history", "stock_days", "dividends_known", "stock_indicators", "stock_valuations"):
        assert set(computed[name]["security"]) == {pair["security"], pair["paired_security"]}, name
    assert_same_tables(home, warehouse(tmp_path_factory, as_files(inputs) | late), DERIVED_TABLES)
