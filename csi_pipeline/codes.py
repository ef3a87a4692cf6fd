"""Security and industry codes: one spelling for each."""

import re
from datetime import date

BOARD_BY_PREFIX = {
    "SHH": {"60": "sse_main", "68": "star", "900": "sse_b"},
    "SHZ": {"000": "szse_main", "001": "szse_main", "00": "sme", "30": "chinext", "20": "szse_b"},
    "BSE": {"92": "bse", "43": "bse", "83": "bse", "87": "bse", "88": "bse"},
}
BOARDS = tuple(dict.fromkeys(board for boards in BOARD_BY_PREFIX.values() for board in boards.values()))
B_SHARE_CURRENCY = {"sse_b": "USD", "szse_b": "HKD"}
SME_MERGED_ON = date(2021, 4, 6)
BEIJING_PILOT_ON, BEIJING_RENUMBERED_ON = date(2025, 5, 6), date(2025, 10, 9)  # six stocks took 920xxx, then all
OLD_BEIJING_CODE, NEW_BEIJING_CODE = r"^[48].*\.BSE$", r"^92.*\.BSE$"

_EXCHANGE_SPELLINGS = {
    "SHH": ("SH", "SS", "SSE", "XSHG", "SHANGHAI", "SHANGHAI STOCK EXCHANGE", "上海证券交易所", "上海"),
    "SHZ": ("SZ", "SZSE", "XSHE", "SHENZHEN", "SHENZHEN STOCK EXCHANGE", "深圳证券交易所", "深圳"),
    "BSE": ("BJ", "BJSE", "BEIJING", "BEIJING STOCK EXCHANGE", "北京证券交易所", "北京"),
    "HKG": ("HK", "HKEX", "HONG KONG", "HONGKONG", "HONG KONG STOCK EXCHANGE", "香港证券交易所", "香港交易所"),
    "BNK": ("CPT", "IB", "INTER-BANK", "INTERBANK", "银行间", "银行间市场", "银行间债券市场"),
}
EXCHANGES = {spelling: code for code, others in _EXCHANGE_SPELLINGS.items() for spelling in (code, *others)}

CSRC_SCHEMES = ("csrc2012", "capco")  # both are spelled C39
# The last division of each section of the CSRC's 2012 classification.
_LAST_DIVISION = dict(
    zip("ABCDEFGHIJKLMNOPQRS", (5, 12, 43, 46, 50, 52, 60, 62, 65, 69, 70, 72, 75, 78, 81, 82, 84, 89, 90), strict=True)
)


def board_of(security: str) -> str | None:
    """The board of a mainland stock, or None for an index, a fund, a bond or a foreign stock."""
    ticker, _, exchange = security.partition(".")
    if not re.fullmatch("[0-9]{6}", ticker):
        return None
    return next(
        (board for prefix, board in BOARD_BY_PREFIX.get(exchange, {}).items() if ticker.startswith(prefix)), None
    )


def with_exchange(ticker: str, exchange: str) -> str:
    """CSI's spelling: six digits on the mainland, and no leading zeros in Hong Kong."""
    code = EXCHANGES.get(exchange.upper(), exchange.upper())
    if ticker.isdigit() and code in BOARD_BY_PREFIX:
        ticker = ticker.zfill(6)
    elif code == "HKG":
        ticker = ticker.lstrip("0")
    return f"{ticker}.{code}"


def stock_code(text: str) -> str | None:
    """`600000.SHH` from any usual spelling. A bare number is read as a stock; None if no stock can have it."""
    text = text.upper().strip("'=\"")
    if bare := re.fullmatch(r"([0-9]{1,6})(?:\.0+)?", text):
        candidates = (with_exchange(bare[1], exchange) for exchange in BOARD_BY_PREFIX)
        return next((code for code in candidates if board_of(code)), None) if int(bare[1]) else None
    if prefixed := re.fullmatch(r"(SH|SZ|BJ|OF)\.?([0-9]{6})", text):
        return with_exchange(prefixed[2], prefixed[1])
    if suffixed := re.fullmatch(r"([0-9]{1,6}|TS?[0-9]{4,6})\.([A-Z]{2,4})", text):
        return with_exchange(suffixed[1], suffixed[2])
    return None


def csrc_code(text: str) -> str | None:
    """`J66` from CSI's `66` or cninfo's `J66`; a section letter stays as it is."""
    parts = re.fullmatch("([A-S]?)([0-9]{1,2})?", text.upper())
    if not parts or not text:
        return None
    if parts[2] is None:
        return parts[1]
    section = parts[1] or next((letter for letter, last in _LAST_DIVISION.items() if int(parts[2]) <= last), None)
    return f"{section}{parts[2].zfill(2)}" if section else None


def industry_levels(scheme: str, code: str) -> list[str]:
    """A code and those above it, broadest first: C, C39, or 40, 4010, 401010."""
    if scheme in CSRC_SCHEMES:
        return list(dict.fromkeys((code[0], code)))
    parts = re.fullmatch(r"([A-Z]*)((?:[0-9]{2})+)", code)
    return [parts[1] + parts[2][:end] for end in range(2, len(parts[2]) + 1, 2)] if parts else [code]
