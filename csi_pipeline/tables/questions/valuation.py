"""Valuation histories, and where the latest value stands in each."""

from dataclasses import replace

from csi_pipeline.tables.common import INDEX_CODE, INDUSTRY_CODE, LEVEL, SCHEME, SECURITY, TRADE_DATE
from csi_pipeline.tables.derived.cninfo import CNINFO_INDUSTRY_PE
from csi_pipeline.tables.model import DATE, DOUBLE, INTEGER, TEXT, Column
from csi_pipeline.tables.questions.model import AS_OF, csi_code, csi_scope, given, last_day, macro, stock_codes, view
from csi_pipeline.tables.questions.names import (
    CODE,
    INDUSTRY_SCOPE,
    LATEST_NAME,
    NAME_THAT_DAY,
    industry_names,
    is_old_code,
)
from csi_pipeline.tables.vendor.indices import INDEX_PERF
from csi_pipeline.tables.vendor.industry_pe import MEASURES

DEFAULT_YEARS = 5
QUANTILES = {"p10": 10, "p25": 25, "median": 50, "p75": 75, "p90": 90}

_PE_TTM = Column("pe_ttm", DOUBLE, "TTM P/E", "滚动市盈率", "times")
_PB = Column("pb", DOUBLE, "P/B", "市净率", "times")
_RATIOS = (
    Column("pe", DOUBLE, "Static P/E", "静态市盈率", "times"),
    _PE_TTM,
    _PB,
    Column("dividend_yield", DOUBLE, "Dividend yield", "股息率", "%"),
)
_INDEX_MEASURES = ("pe1", "pe2", "dividend_yield1", "dividend_yield2")
_SOURCE = Column("source", TEXT, "csi (as CSI published it) or computed (from your market data)", "数据来源")
_LEVEL = replace(LEVEL, english="Level of the industry; 1 is the broadest, and a board has none")
_STOCKS = Column("n_stocks", INTEGER, "Stocks in it, loss-makers included", "股票家数", "count")
_DAYS = Column("n_days", INTEGER, "Days with a value in the history compared", "历史样本天数", "count")
_FIRST_DATE = Column("first_date", DATE, "First of those days", "历史样本起始日")
_RANK = "days with a lower value, ties counting half"
_GROUP_COLUMNS = (NAME_THAT_DAY, *_RATIOS, _STOCKS)

# Macros read these and not the views, whose sorting would keep an argument from reaching the scan.
_STOCK_DAYS = """
    SELECT h.* REPLACE (coalesce(h.name, n.name) AS name) FROM (
        SELECT trade_date, code AS security, name, 'csi' AS source,
            pe::DOUBLE AS pe, pe_ttm::DOUBLE AS pe_ttm, pb::DOUBLE AS pb, dividend_yield::DOUBLE AS dividend_yield
        FROM vendor.industry_pe WHERE scope = 'security'
        UNION ALL
        SELECT i.trade_date, i.security, i.name, 'computed', v.pe_parent_annual, i.pe, i.pb, i.dividend_yield
        FROM derived.stock_indicators i
        LEFT JOIN derived.stock_valuations v ON v.trade_date = i.trade_date AND v.security = i.security) h
    LEFT JOIN stock_names n ON n.security = h.security
    """
_INDEX_DAYS = "SELECT p.*, n.name FROM vendor.index_perf p LEFT JOIN index_names n ON n.index_code = p.index_code"

STOCK_HISTORY = view(
    "stock_valuation_history",
    "One stock on one day, from one source. P/E is empty for a loss, and CSI's yield without a dividend. "
    "The computed P/B is on the latest equity, with minorities.",
    "个股估值历史",
    (
        TRADE_DATE,
        SECURITY,
        replace(LATEST_NAME, english="Name in that day's file, else the latest one loaded", chinese="证券简称"),
        _SOURCE,
        *_RATIOS,
    ),
    _STOCK_DAYS,
    order="trade_date, security, source",
)


def _industry_history(names: str) -> str:
    return f"""
    SELECT v.trade_date, v.scope, v.code, n.name, v.pe, v.pe_ttm, v.pb,
        CASE v.scope WHEN 'csi' THEN length(v.code) // 2 WHEN 'csrc' THEN least(length(v.code), 2) END AS level,
        coalesce(v.dividend_yield, CASE WHEN v.dividend_yield_stocks IS NOT NULL THEN 0 END) AS dividend_yield,
        coalesce(v.pe_ttm_stocks, v.pe_stocks, v.pb_stocks) AS n_stocks
    FROM vendor.industry_pe v
    LEFT JOIN ({names}) n
        ON n.scope = v.scope AND n.code = v.code AND v.trade_date BETWEEN n.valid_from AND n.valid_to
    WHERE v.scope <> 'security'
    """


INDUSTRY_HISTORY = view(
    "industry_valuation_history",
    "One industry or board on one day, as CSI published it. CSI leaves P/E and P/B empty under five stocks.",
    "行业及板块估值历史",
    (TRADE_DATE, INDUSTRY_SCOPE, CODE, _LEVEL, *_GROUP_COLUMNS),
    _industry_history("FROM industry_names"),
    order="trade_date, scope, code",
)

BOARD_HISTORY = view(
    "board_valuation_history",
    "One board on one day, as CSI published it.",
    "板块估值历史",
    (TRADE_DATE, Column("code", TEXT, "Board; see lookup.boards", "板块代码"), *_GROUP_COLUMNS),
    "FROM industry_valuation_history WHERE scope = 'board'",
    order="trade_date, code",
)

INDEX_HISTORY = view(
    "index_valuation_history",
    "One index on one day, as CSI published it, without back-tested days.",
    "指数估值历史",
    (
        TRADE_DATE,
        INDEX_CODE,
        LATEST_NAME,
        *(replace(INDEX_PERF[name], type=DOUBLE) for name in ("close", *_INDEX_MEASURES)),
    ),
    _INDEX_DAYS,
    order="trade_date, index_code",
)


def _before(day: str, years: str) -> str:
    return f"({day} - to_months(round(12 * {years})::INTEGER))::DATE"


def _usable(measure: str) -> str:
    """A multiple of zero or less is no sign of cheapness, so it counts as missing."""
    return f"CASE WHEN {measure} {'>=' if 'yield' in measure else '>'} 0 THEN {measure}::DOUBLE END AS {measure}"


def _standing(measure: str) -> str:
    return f"""struct_pack(
        measure := '{measure}', value := any_value(w.{measure}),
        percentile := round(50 * avg(1 + sign(w.{measure} - s.{measure})), 2),
        n_days := count(s.{measure}), first_date := min(s.trade_date) FILTER (s.{measure} IS NOT NULL),
        quantiles := quantile_cont(s.{measure}, {[share / 100 for share in QUANTILES.values()]}))"""


def _ranked(series: str, measures: tuple[str, ...], years: str) -> str:
    """Each series' last row against the rows of the years up to it, as a row for each measure.

    An industry's history starts after the last day on which its code had another name, as it may have been another
    industry. Where a name is unknown, it does not reach back past the day on which CSI reassigned codes.
    """
    per = "scope, code, source"
    quantiles = ", ".join(f"round(quantiles[{number}], 6) AS {name}" for number, name in enumerate(QUANTILES, 1))
    return f"""
    WITH series AS MATERIALIZED (SELECT * REPLACE ({", ".join(map(_usable, measures))}) FROM ({series})),
    latest AS MATERIALIZED (
        FROM series JOIN (SELECT {per}, max(trade_date) AS trade_date FROM series GROUP BY {per})
        USING ({per}, trade_date)),
    renamed AS (
        SELECT {per}, max(s.trade_date) AS renamed_after FROM series s JOIN latest l USING ({per})
        WHERE scope IN ('csi', 'csrc')
            AND coalesce(s.name <> l.name, {is_old_code("s.trade_date")} <> {is_old_code("l.trade_date")})
        GROUP BY {per}),
    windows AS (
        SELECT *, greatest({_before("trade_date", years)}, renamed_after) AS day_before
        FROM latest LEFT JOIN renamed USING ({per})),
    standings AS (
        SELECT {per}, [{", ".join(map(_standing, measures))}] AS standings
        FROM series s JOIN windows w USING ({per}) WHERE s.trade_date > w.day_before GROUP BY {per})
    SELECT *, {quantiles} FROM (
        SELECT * EXCLUDE (standing), unnest(standing) FROM (
            SELECT latest.* EXCLUDE ({", ".join(measures)}), unnest(standings) AS standing
            FROM latest JOIN standings USING ({per})))
    """


def _industries_ranked(measures: tuple[str, ...], day: str, years: str) -> str:
    last = last_day("vendor.industry_pe", "trade_date", f"scope IN ('csi', 'csrc', 'board') AND trade_date <= {day}")
    until, before = "(SELECT last_day FROM period)", "(SELECT day_before FROM period)"
    series = f"""
        SELECT trade_date, scope, code, level, name, n_stocks, 'csi' AS source, {", ".join(measures)}
        FROM ({_industry_history(industry_names(days=(before, until)))})
        WHERE trade_date <= {until} AND trade_date > {before}"""
    return f"""
    WITH period AS MATERIALIZED (SELECT {_before("last_day", years)} AS day_before, * FROM (SELECT {last} AS last_day))
    FROM ({_ranked(series, measures, years)}) WHERE trade_date = {until}"""


_AS_VALUE = "times; dividend yield in %"
_STANDING = (
    Column("measure", TEXT, "pe, pe_ttm, pb or dividend_yield; an index has pe1, pe2 and two yields", "指标"),
    Column("value", DOUBLE, "The day's value", "当日值", _AS_VALUE),
    Column("percentile", DOUBLE, f"Share of {_RANK}; a low multiple or a high yield is cheap", "历史分位", "%"),
    _DAYS,
    _FIRST_DATE,
    *(
        Column(name, DOUBLE, f"The history's {share}th percentile", f"历史 {share}% 分位值", _AS_VALUE)
        for name, share in QUANTILES.items()
    ),
)
_CODE_GIVEN = f"upper({given('any_code')})"
_WINDOW = f"years := {DEFAULT_YEARS}"
_STOCK_OR_INDUSTRY_GIVEN = f"""
    SELECT trade_date, 'security' AS scope, security AS code, name, source, {", ".join(MEASURES)}
    FROM ({_STOCK_DAYS})
    WHERE security IN (SELECT unnest({stock_codes("any_code")}) FROM given) AND trade_date <= {AS_OF}
    UNION ALL
    SELECT trade_date, scope, code, name, 'csi', {", ".join(MEASURES)}
    FROM ({_industry_history(industry_names(codes=f"SELECT {csi_code(_CODE_GIVEN)}"))})
    WHERE code = {csi_code(_CODE_GIVEN)} AND trade_date <= {AS_OF} AND (scope = 'csrc' OR code = {_CODE_GIVEN})"""
_INDEX_GIVEN = f"""
    SELECT trade_date, 'index' AS scope, index_code AS code, name, 'csi' AS source, {", ".join(_INDEX_MEASURES)}
    FROM ({_INDEX_DAYS}) WHERE index_code = {_CODE_GIVEN} AND trade_date <= {AS_OF}"""

PERCENTILE = macro(
    f"valuation_percentile(any_code, as_of := NULL, {_WINDOW})",
    "Each measure of a stock, industry, board or index against its own last years, on its last day up to as_of. "
    "A code that fits several things gives them all: read scope.",
    "个股、行业、板块或指数的估值历史分位",
    (
        TRADE_DATE,
        Column("scope", TEXT, "security, csi, csrc, board or index", "类别"),
        Column("code", TEXT, "Code of the stock, industry, board or index", "代码"),
        Column("name", TEXT, "Name", "名称"),
        _SOURCE,
        *_STANDING,
    ),
    f"""
    FROM ({_ranked(_STOCK_OR_INDUSTRY_GIVEN, MEASURES, given("years"))})
    UNION ALL FROM ({_ranked(_INDEX_GIVEN, _INDEX_MEASURES, given("years"))})
    """,
    order="scope, code, source DESC, measure",
)

INDUSTRY_PERCENTILES = macro(
    f"industry_percentiles(as_of := NULL, {_WINDOW})",
    "Each measure of every industry and board against its own last years, on the last day up to as_of.",
    "全部行业及板块的估值历史分位",
    (TRADE_DATE, INDUSTRY_SCOPE, CODE, _LEVEL, NAME_THAT_DAY, _STOCKS, *_STANDING),
    _industries_ranked(MEASURES, AS_OF, given("years")),
    order="scope, code, measure",
)

_CHEAPEST = (
    TRADE_DATE,
    replace(INDUSTRY_SCOPE, english="csi (CSI industry) or csrc (CSRC industry)"),
    CODE,
    LEVEL,
    NAME_THAT_DAY,
    _PE_TTM,
    Column("percentile", DOUBLE, f"Share of {_RANK}, for TTM P/E; low is cheap", "滚动市盈率历史分位", "%"),
    Column("median", DOUBLE, "Median TTM P/E of that history", "滚动市盈率历史中位数", "times"),
    _DAYS,
    _FIRST_DATE,
)
_CHEAPEST_FIRST = "percentile, pe_ttm / median, scope, code"


def _cheapest(day: str, years: str) -> str:
    ranked = _industries_ranked(("pe_ttm",), day, years)
    return f"SELECT *, value AS pe_ttm FROM ({ranked}) WHERE scope <> 'board' AND value IS NOT NULL"


CHEAPEST = view(
    "cheapest_industries",
    f"One industry on the last day loaded: its TTM P/E against its own last {DEFAULT_YEARS} years, cheapest first.",
    "相对自身历史最便宜的行业（最新交易日）",
    _CHEAPEST,
    _cheapest("DATE '9999-12-31'", str(DEFAULT_YEARS)),
    _CHEAPEST_FIRST,
)

CHEAPEST_ON = macro(
    f"cheapest_industries(as_of := NULL, {_WINDOW})",
    "The view of this name, for another day or length of history.",
    "相对自身历史最便宜的行业（指定日期和年数）",
    _CHEAPEST,
    _cheapest(AS_OF, given("years")),
    _CHEAPEST_FIRST,
)

COMPARISON = view(
    "industry_pe_comparison",
    "One industry on one day: our P/E by cninfo's method, for Shanghai and Shenzhen, beside CSI's published one. "
    "The methods differ, so the figures need not agree.",
    "巨潮口径行业市盈率与中证公布值对照",
    (
        TRADE_DATE,
        replace(SCHEME, english="csrc2012 or cics (CSI's)"),
        INDUSTRY_CODE,
        LEVEL,
        NAME_THAT_DAY,
        CNINFO_INDUSTRY_PE["basis"],
        Column("our_pe", DOUBLE, "Weighted P/E by cninfo's method", "巨潮口径加权市盈率", "times"),
        Column("csi_pe", DOUBLE, "CSI's published P/E", "中证公布市盈率", "times"),
        Column("difference", DOUBLE, "Ours over CSI's, less one", "相对差异", "%"),
        Column("our_stocks", INTEGER, "Companies in our P/E", "巨潮口径纳入家数", "count"),
        Column("csi_stocks", INTEGER, "CSI's stocks less its loss-makers", "中证纳入家数", "count"),
    ),
    f"""
    SELECT o.trade_date, o.scheme, o.industry_code, o.level, n.name, o.basis,
        o.pe_weighted AS our_pe, o.n_included AS our_stocks,
        CASE o.basis WHEN 'static' THEN v.pe ELSE v.pe_ttm END AS csi_pe,
        CASE o.basis WHEN 'static' THEN v.pe_stocks - v.pe_excluded ELSE v.pe_ttm_stocks - v.pe_ttm_excluded END
            AS csi_stocks,
        100 * (our_pe / nullif(csi_pe, 0) - 1) AS difference
    FROM derived.cninfo_industry_pe o
    JOIN vendor.industry_pe v
        ON v.trade_date = o.trade_date AND v.scope = {csi_scope("o.scheme")} AND v.code = {csi_code("o.industry_code")}
    LEFT JOIN industry_names n
        ON n.scope = v.scope AND n.code = v.code AND v.trade_date BETWEEN n.valid_from AND n.valid_to
    WHERE o.market = 'all' AND v.scope <> 'security'
    """,
)

VIEWS = (STOCK_HISTORY, INDUSTRY_HISTORY, BOARD_HISTORY, INDEX_HISTORY, CHEAPEST, COMPARISON)
MACROS = (PERCENTILE, INDUSTRY_PERCENTILES, CHEAPEST_ON)
