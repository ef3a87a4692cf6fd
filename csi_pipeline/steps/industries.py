"""Each stock's industry, from CSI's files and the user's."""

import polars as pl

from csi_pipeline.metrics.industries import industry_history
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, same_days
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.industries import INDUSTRY_HISTORY
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.tables.vendor.reference import CICS_INDUSTRIES, CSRC_INDUSTRIES

_CSRC_2012_FROM = "DATE '2012-10-26'"  # CSI's earlier files use the scheme of 2001
# What CSI's files say of each stock on each day, from the weakest source to the strongest.
_SIGHTINGS = (
    ("cics", "SELECT code, trade_date, csi_industry_code, trade_date FROM vendor.industry_pe WHERE scope = 'security'"),
    (
        "csrc2012",
        f"""SELECT code, trade_date, csrc_industry_code, trade_date FROM vendor.industry_pe
        WHERE scope = 'security' AND trade_date >= {_CSRC_2012_FROM}""",
    ),
    (
        "cics",
        """SELECT security, effective_date, coalesce(level4_code, level3_code, level2_code, level1_code), file_date
        FROM vendor.cics_industries""",
    ),
    (
        "csrc2012",
        f"""SELECT security, effective_date, coalesce(division_code, section_code), file_date
        FROM vendor.csrc_industries WHERE file_date >= {_CSRC_2012_FROM}""",
    ),
)


def _spells(reader: Reader, scheme: str, sightings: str) -> pl.DataFrame:
    """The first day of each code; every day only for the few stocks that went back to an earlier code."""
    seen = f"(FROM ({sightings}) seen(security, valid_from, industry_code, issued) WHERE industry_code IS NOT NULL)"
    spells = reader.query(f"""
        WITH spells AS (
            SELECT security, industry_code, min(valid_from) AS valid_from, max(valid_from) AS until
            FROM {seen} GROUP BY ALL)
        SELECT security, valid_from, industry_code, security IN (
            SELECT security FROM spells a JOIN spells b USING (security)
            WHERE a.industry_code < b.industry_code AND a.valid_from <= b.until AND b.valid_from <= a.until
        ) AS went_back
        FROM spells""")
    rows = spells.filter(~pl.col("went_back")).drop("went_back")
    if rows.height < spells.height:
        daily = f"""SELECT security, valid_from, arg_max(industry_code, (issued, industry_code)) AS industry_code
            FROM {seen} SEMI JOIN wanted USING (security) GROUP BY ALL"""
        rows = pl.concat([rows, reader.query(daily, spells.filter("went_back").select("security"))])
    return rows.with_columns(scheme=pl.lit(scheme))


def _industries(reader: Reader, span: Span) -> pl.DataFrame:
    declared = reader.rows(market.INDUSTRIES).rename({"effective_date": "valid_from"})
    return industry_history([*(_spells(reader, *source) for source in _SIGHTINGS), declared])


_CLASSIFICATIONS = (market.INDUSTRIES, CICS_INDUSTRIES, CSRC_INDUSTRIES, INDUSTRY_PE)


STEPS = (Step(INDUSTRY_HISTORY, _industries, dict.fromkeys(_CLASSIFICATIONS, same_days), _CLASSIFICATIONS),)
