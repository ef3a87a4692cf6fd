"""One history of each stock's industry, from sources that may disagree, and figures grouped by it."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from csi_pipeline.codes import csrc_code, industry_levels
from csi_pipeline.metrics.common import DATE, as_of, concat_frames, drop_repeats, starts_run
from csi_pipeline.polars_utils import map_unique
from csi_pipeline.tables.official_industries import CAPCO_CODES

_ENTITY = ("security", "scheme")
_CODE, _SINCE = pl.col("industry_code"), pl.col("valid_from")

# CAPCO's scheme of 2023 succeeds csrc2012. It has a new division 79, and numbers the later ones one higher.
RENUMBERED = {old: new for old, new in CAPCO_CODES.items() if old != new}
_SECTIONS = {code[1:]: code for code in ("N79", *RENUMBERED.values())}


def industry_history(sources: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Only a change within a source counts, so a daily snapshot does not undo another source's change.

    On one date the last source wins. A source that gives a broader level of the same industry changes nothing.
    csrc2012 and capco are one history, which changes its name on the first day that any source has in capco.
    """
    normalized = list(map(_normalize_codes, sources))
    switch = pl.concat(normalized).filter(scheme="capco").select(pl.col("issued").min()).item()
    changes = pl.concat(drop_repeats(_in_capco(source.drop("issued")), _ENTITY) for source in normalized)
    events = _without_broader(changes.sort(*_ENTITY, "valid_from", maintain_order=True))
    history = _without_broader(events.unique([*_ENTITY, "valid_from"], keep="last", maintain_order=True))
    return pl.concat([history.remove(scheme="capco"), _split(history.filter(scheme="capco"), switch or date.max)])


def _in_capco(rows: pl.DataFrame) -> pl.DataFrame:
    is_old = pl.col("scheme") == "csrc2012"
    return rows.with_columns(
        scheme=pl.when(is_old).then(pl.lit("capco")).otherwise("scheme"),
        industry_code=pl.when(is_old).then(_CODE.replace(RENUMBERED)).otherwise(_CODE),
    )


def _split(history: pl.DataFrame, switch: date) -> pl.DataFrame:
    """A history in CAPCO's codes, as csrc2012 before the switch. A row without a code ends that scheme."""
    old_codes = {new: old for old, new in RENUMBERED.items()}
    before = history.filter(_SINCE.lt(switch))
    old = before.with_columns(_CODE.replace(old_codes), scheme=pl.lit("csrc2012"))
    if switch == date.max:
        return old
    carried = before.unique("security", keep="last").with_columns(valid_from=switch)
    ended = carried.with_columns(scheme=pl.lit("csrc2012"), industry_code=pl.lit(None, pl.String))
    new = pl.concat([carried, history.filter(_SINCE.ge(switch))]).unique(["security", "valid_from"], keep="last")
    return pl.concat([old, ended, new])


def _without_broader(events: pl.DataFrame) -> pl.DataFrame:
    is_above = _CODE.str.contains("^([A-Z]|[A-Z]*([0-9]{2})+)$") & _CODE.shift().str.starts_with(_CODE)
    while True:
        kept = events.filter(starts_run(*_ENTITY) | ~(is_above | _CODE.eq(_CODE.shift())))
        if kept.height == events.height:
            return kept
        events = kept


def _normalize_codes(source: pl.DataFrame) -> pl.DataFrame:
    """`issued` is the day from which the source says so, where its row reaches back further."""
    codes = source["industry_code"]
    code = (
        pl.when(scheme="csrc2012").then(map_unique(codes, csrc_code))
        .when(scheme="capco").then(map_unique(codes, lambda text: _SECTIONS.get(text) or csrc_code(text)))
        .otherwise(_CODE)
    )  # fmt: skip
    issued = pl.max_horizontal("issued", _SINCE) if "issued" in source else _SINCE
    return source.select(*_ENTITY, _SINCE, industry_code=code, issued=issued).drop_nulls()


def aggregate_by_industry(
    rows: pl.DataFrame,
    history: pl.DataFrame,
    figures: Sequence[pl.Expr],
    subgroups: Sequence[Sequence[pl.Expr]] = ((),),
) -> pl.DataFrame:
    """The figures of each industry on each day, at each level of each scheme, for each set of further group keys.

    `rows` has a stock and a day. Sums of plain columns are much quicker than sums of expressions.
    """
    parts = []
    for (scheme,), changes in history.group_by("scheme"):
        codes = pl.Enum(changes["industry_code"].drop_nulls().unique())
        levels = [industry_levels(str(scheme), code) for code in codes.categories]
        finest = as_of(rows.select("security", DATE), changes.select("security", _SINCE, _CODE.cast(codes)))
        for level in range(1, max(map(len, levels), default=0) + 1):
            above = pl.Series(
                [path[level - 1] if len(path) >= level else None for path in levels], dtype=pl.Categorical
            )
            members = rows.with_columns(industry_code=above.gather(finest["industry_code"].to_physical()))
            parts += [
                members.group_by(DATE, _CODE, *keys)
                .agg(figures)
                .drop_nulls("industry_code")
                .with_columns(_CODE.cast(pl.String), scheme=pl.lit(scheme), level=pl.lit(level))
                for keys in subgroups
            ]
    return concat_frames(iter(parts))
