"""CSMAR's nine indicator tables, as views with the manual's column names."""

from dataclasses import replace

from csi_pipeline.tables.derived.betas import (
    INDUSTRY_BETAS,
    INDUSTRY_BETAS_ANNUAL,
    STOCK_BETAS,
    STOCK_BETAS_ANNUAL,
)
from csi_pipeline.tables.derived.indicators import INDUSTRY_INDICATORS, STOCK_INDICATORS, STOCK_INDICATORS_PUBLISHED
from csi_pipeline.tables.derived.returns import WEIGHTINGS
from csi_pipeline.tables.derived.styles import STOCK_STYLES
from csi_pipeline.tables.derived.valuations import MULTIPLES, STOCK_VALUATIONS, multiple_bases
from csi_pipeline.tables.model import DOUBLE, TEXT, Column, Table, View

_COMPUTED = {
    # Not left(): DuckDB would compute every formula of every stock before it tested the symbol.
    "Symbol": ("substr(t.security, 1, 6)", Column("", TEXT, "Six-digit ticker", "证券代码")),
    "ShortName": (
        "coalesce(t.name, s.name)",
        Column("", TEXT, "Short name that day, else the latest one loaded", "股票简称"),
    ),
}
_STOCK = {"SecurityID": "security", "Symbol": "", "TradingDate": "trade_date"}
_SYMBOL = {"Symbol": "", "TradingDate": "trade_date"}
_INDUSTRY = {"IndustryCode": "industry_code", "TradingDate": "trade_date", "IndustryClassificationID": "scheme"}
_RATIOS = {"Ret": "dividend_yield", "PE": "pe", "PB": "pb", "PCF": "pcf", "PS": "ps", "Turnover": "turnover"}
_RATIOS |= {"CirculatedMarketValue": "float_value", "ChangeRatio": "change_ratio"}
_TRADING = {"Amount": "amount", "Liquidility": "illiquidity"}
_DALYR = {"SecurityID": "security", "TradingDate": "trade_date", "Symbol": "", "ShortName": ""} | _RATIOS | _TRADING


def _both(**statistics: str) -> dict[str, str]:
    return {
        f"{name}{suffix}": f"{column}_{weighting}"
        for name, column in statistics.items()
        for suffix, weighting in enumerate(WEIGHTINGS, 1)
    }


_FIT_QUALITY = _both(Rsq="r_squared", ARsq="adj_r_squared")
_STOCK_FIT = _both(Beta="beta", Cor="correlation", NonSysRisk="residual_variance") | _FIT_QUALITY
_STKBTAL = _STOCK | {"Yield": "total_return", "Volatility": "volatility"} | _STOCK_FIT
_INDUSTRY_FIT = _INDUSTRY | _both(Beta="beta") | _FIT_QUALITY

_MULTIPLES = {
    name + letter: f"{prefix}_{basis}"
    for name, (prefix, (item, _)) in zip(
        ("PE1", "PE2", "PBV1", "PBV2", "PCF1", "PCF2", "PS"), MULTIPLES.items(), strict=True
    )
    for basis, (letter, _) in multiple_bases(item).items()
}
_VALUES = {
    "EV1": "ev_with_cash",
    "EV2": "ev",
    "EV2ToEBITDA": "ev_to_ebitda",
    "DividendYieldRatio": "dividend_yield",
    "MarketValueA1": "a_value",
    "MarketValueA2": "a_float_value",
    "MarketValueB": "b_value",
    "MarketValueBCNY": "b_value_cny",
    "MarketValue": "market_value",
}
_STYLE_BOX = {
    "MarketValue": "market_value",
    "StockPrice": "price",
    "EPS": "earnings_per_share",
    "EPSToP": "earnings_to_price",
    "NAV": "book_per_share",
    "NAVToP": "book_to_price",
    "RevenuePerShare": "revenue_per_share",
    "RevenuePerShareToP": "revenue_to_price",
    "OperatingNCFPerShare": "cash_flow_per_share",
    "OperatingNCFPerShareToP": "cash_flow_to_price",
    "DividentPerShare": "dividend_per_share",
    "DividentPerShareToP": "dividend_to_price",
    "OVS": "value_score",
    "NetProfitGrowth": "net_profit_growth",
    "EquityGrowth": "equity_growth",
    "RevenueGrowth": "revenue_growth",
    "OperatingNCFGrowth": "operating_cash_flow_growth",
    "OGS": "growth_score",
    "VCG": "style_score",
}
_STYLE_STANDARD = {
    "LMT": "large_threshold",
    "MST": "mid_threshold",
    "StockScale": "size_class",
    "BlendGrowthThreshold": "growth_threshold",
    "ValueBlendThreshold": "value_threshold",
    "StockStyle": "style_class",
    "ValueGrowthPosition": "style_position",
    "ScalePosition": "size_position",
}

_EXPLAINED_SQUARES = {
    f"NonSysRisk{suffix}": (
        f"t.r_squared_{weighting} * (t.n_returns - 1) * t.variance",
        Column(
            "", DOUBLE, "As published: the explained sum of squares", "非系统风险（实为回归平方和）", "sum of squares"
        ),
    )
    for suffix, weighting in enumerate(WEIGHTINGS, 1)
}


def _view(
    name: str, table: Table, names: dict[str, str], computed: dict[str, tuple[str, Column]] = _COMPUTED, note: str = ""
) -> View:
    parts = {alias: computed.get(alias) or (f"t.{source}", table[source]) for alias, source in names.items()}
    selected = ", ".join(f"{expression} AS {alias}" for alias, (expression, _) in parts.items())
    sql = f"SELECT {selected} FROM {table.name} t"
    if "ShortName" in names:
        sql += " LEFT JOIN market.securities s USING (security)"
    if "IndustryCode" in names:
        sql += " WHERE t.scheme IN ('csrc2012', 'capco')"  # a day has the one or the other
    columns = tuple(replace(column, name=alias) for alias, (_, column) in parts.items())
    return View(name, table.english + note, table.chinese, columns, sql)


VIEWS = (
    _view("csmar.STK_MKT_Dalyr", STOCK_INDICATORS, _DALYR),
    _view(
        "csmar.STK_MKT_Indyr",
        INDUSTRY_INDICATORS,
        _INDUSTRY | _RATIOS | {"CirculatedRatio": "float_value_share"} | _TRADING,
    ),
    _view("csmar.STK_MKT_Stkbtal", STOCK_BETAS, _STKBTAL),
    _view("csmar.STK_MKT_Stkbtyl", STOCK_BETAS_ANNUAL, _STOCK | _STOCK_FIT),
    _view("csmar.STK_MKT_Indbtal", INDUSTRY_BETAS, _INDUSTRY_FIT),
    _view("csmar.STK_MKT_Indbtyl", INDUSTRY_BETAS_ANNUAL, _INDUSTRY_FIT),
    _view("csmar.STK_MKT_ValuationMetrics", STOCK_VALUATIONS, _SYMBOL | _MULTIPLES | _VALUES),
    _view("csmar.STK_MKT_StyleBox", STOCK_STYLES, _SYMBOL | _STYLE_BOX),
    _view("csmar.STK_MKT_SytleStandard", STOCK_STYLES, _SYMBOL | _STYLE_STANDARD),
    _view("csmar.STK_MKT_StyleStandard", STOCK_STYLES, _SYMBOL | _STYLE_STANDARD),
    _view("csmar_published.STK_MKT_Dalyr", STOCK_INDICATORS_PUBLISHED, _DALYR),
    _view(
        "csmar_published.STK_MKT_Stkbtal",
        STOCK_BETAS,
        _STKBTAL,
        _COMPUTED | _EXPLAINED_SQUARES,
        " NonSysRisk is as CSMAR's exports have it: the systematic part.",
    ),
)
