"""The four averages of CSI's and of cninfo's industry ratios."""

import polars as pl

from csi_pipeline.metrics.averages import LOOKBACK_DAYS, window_averages, with_zero_yields
from csi_pipeline.spans import Span
from csi_pipeline.steps.holidays import trading_days
from csi_pipeline.steps.industries import capco_code, capco_since, with_lineage
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, days_later
from csi_pipeline.tables.derived.averages import CNINFO_INDUSTRY_PE_AVERAGES, INDUSTRY_PE_AVERAGES
from csi_pipeline.tables.derived.cninfo import CNINFO_INDUSTRY_PE
from csi_pipeline.tables.derived.holidays import ASSUMED_HOLIDAYS
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE, MEASURES
from csi_pipeline.warehouse.scope import between


def _csi_averages(reader: Reader, span: Span) -> pl.DataFrame:
    with_year = span.widened(before=LOOKBACK_DAYS)
    is_csrc2012 = f"scope = 'csrc' AND trade_date < DATE '{capco_since(reader, INDUSTRY_PE)}'"
    values = reader.query(f"""
        SELECT trade_date, scope, code, if({is_csrc2012}, {capco_code("code")}, code) AS lineage,
            coalesce(i.name, b.name) AS name, dividend_yield_stocks,
            {", ".join(f"{measure}::DOUBLE AS {measure}" for measure in MEASURES)}, source_line
        FROM vendor.industry_pe i LEFT JOIN lookup.boards b USING (code)
        WHERE {between("trade_date", with_year)} AND scope <> 'security'""")
    # Of a key that a file repeats, the last line counts; a check reports it.
    values = values.sort("trade_date", "source_line").unique(INDUSTRY_PE.key, keep="last", maintain_order=True)
    days = trading_days(reader, with_year)
    return window_averages(with_zero_yields(values), ("scope", "lineage"), MEASURES, days, span.first)


def _cninfo_averages(reader: Reader, span: Span) -> pl.DataFrame:
    with_year, measures = span.widened(before=LOOKBACK_DAYS), ("pe_weighted", "pe_median")
    values = reader.query(f"""
        SELECT {", ".join((*CNINFO_INDUSTRY_PE.key, "level", "lineage", *measures))}
        FROM ({with_lineage(CNINFO_INDUSTRY_PE)}) WHERE {between("trade_date", with_year)}""")
    days = trading_days(reader, with_year)
    return window_averages(values, ("market", "lineage", "basis"), measures, days, span.first)


STEPS = tuple(
    Step(
        table,
        compute,
        dict.fromkeys((source, ASSUMED_HOLIDAYS), days_later(LOOKBACK_DAYS)),
        (source,),
        settings=("holidays",),
        revision=2,
        chunk_days=days,
        has_independent_chunks=True,
    )
    for table, compute, source, days in (
        (INDUSTRY_PE_AVERAGES, _csi_averages, INDUSTRY_PE, 732),
        (CNINFO_INDUSTRY_PE_AVERAGES, _cninfo_averages, CNINFO_INDUSTRY_PE, 183),
    )
)
