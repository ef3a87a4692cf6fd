"""BaoStock's messages, as its client receives them: parts divided by \\x01, with the rows as JSON in one of them."""

import re
from bisect import bisect_right
from datetime import date

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.parsed import OTHER_VENDOR, Parsed
from csi_pipeline.formats.replies.cells import documents, frame_of
from csi_pipeline.formats.values.casting import LINE
from csi_pipeline.tables.market import RISK_FREE

_BETWEEN_MESSAGES, _HEADER_LENGTH, _END = "\x1e", 21, "<![CDATA[]]>"
_PARENTS_SHARE = "dupontPnitoni"
_REPORT = ("code", "statDate")


def rows_of(text: str) -> pl.DataFrame:
    """The DuPont figures that come with profits are joined to them."""
    tables: dict[tuple[str, ...], list[list[str]]] = {}
    fields: tuple[str, ...] = ()
    for message in text.split(_BETWEEN_MESSAGES):
        status, *parts = message[_HEADER_LENGTH:].replace(_END, "").split("\x01")
        if status != "0":
            raise Refused(f"is not a successful reply of BaoStock's: it starts {message[:40]!r}")
        at = next((at for at, part in enumerate(parts) if part.lstrip().startswith("{")), None)
        if at is not None:
            listed = next((part for part in parts[at + 1 :] if "," in part), None)  # a later page may not repeat them
            fields = tuple(name.strip() for name in listed.split(",")) if listed else fields
            # As in its client: the server may break lines anywhere.
            for document in documents("".join(parts[at].split())):
                tables.setdefault(fields, []).extend(document.get("record", ()))
    frames = [frame_of(fields, rows) for fields, rows in tables.items() if rows]
    dupont = [
        frame for frame in frames if {*_REPORT, _PARENTS_SHARE} <= set(frame.columns) and "netProfit" not in frame
    ]
    if not (others := [frame for frame in frames if all(frame is not other for other in dupont)]):
        return pl.DataFrame()
    rows = pl.concat(others, how="diagonal")
    if dupont and set(_REPORT) <= set(rows.columns):
        shares = pl.concat(frame.select(*_REPORT, _PARENTS_SHARE) for frame in dupont).unique(maintain_order=True)
        rows = rows.join(shares, list(_REPORT), "left", maintain_order="left")
    return rows.fill_null("")


def deposit_rates(rows: pl.DataFrame, name: str) -> list[Parsed]:
    """The one-year rate for each month that the file's name spans, by the day as CSMAR has it.

    The reply lists only changes, and a stored rate holds for a month. Any other source of rates wins.
    """
    try:
        known = rows.filter(pl.col("fixedDepositRate1Year") != "").select("pubDate", "fixedDepositRate1Year")
        changes = {date.fromisoformat(day): float(rate) for day, rate in known.iter_rows()}
        ends = [date.fromisoformat(day) for day in re.findall(r"\d{8}", name)]
        months = pl.date_range(ends[0], ends[-1], "1mo", eager=True).to_list()
    except (pl.exceptions.ColumnNotFoundError, ValueError, IndexError):
        raise Refused("needs dates in pubDate and in its name, and rates in fixedDepositRate1Year") from None
    if not all(0 <= rate < 20 for rate in changes.values()):
        raise Refused("is not a percentage a year", field="fixedDepositRate1Year")
    changed = sorted(changes)
    days = [day for day in sorted({*months, *changed}) if changed and day >= max(changed[0], ends[0])]
    yearly = pl.Series([changes[changed[bisect_right(changed, day) - 1]] for day in days], dtype=pl.Float64) / 100
    rates = pl.DataFrame({"date": pl.Series(days, dtype=pl.Date), "daily_rate": (1 + yearly) ** (1 / 365) - 1})
    rates = rates.with_columns(pl.lit(None, pl.Int32).alias(LINE))
    return [Parsed("risk_free", RISK_FREE, rates, priority=OTHER_VENDOR, taken_for="BaoStock deposit rates")] * bool(
        days
    )
