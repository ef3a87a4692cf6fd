"""From what changed to what a step must compute: some days of every stock, and other days of a few."""

from collections.abc import Iterable
from typing import NamedTuple

from csi_pipeline.spans import DAY, Span, joined
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step
from csi_pipeline.warehouse.ledger import Change
from csi_pipeline.warehouse.scope import FEW_STOCKS, NEAR_DAYS

_WEEKEND_DAYS = 3


class Work(NamedTuple):
    stale: list[Span]  # for every stock
    pieces: list[tuple[Reader, Span]]  # to compute in turn, each for its reader's stocks


def work_of(step: Step, reader: Reader, changes: list[Change]) -> Work:
    by_stock = {table.name for table in step.by_stock}
    narrow = [change for change in changes if change.stocks and change.cause in by_stock]
    stocks = frozenset(stock for change in narrow for stock in change.stocks or ())
    if len(stocks) > FEW_STOCKS:
        narrow = []
    stale = _reached(step, reader, [change for change in changes if change not in narrow])
    whole = step.pieces(reader, stale) if stale else []
    pieces = [(reader, piece) for piece in whole]
    if narrow and (left := _without(_reached(step, reader, narrow), whole)):
        pieces += _for_a_few(step, reader, reader.of_companies(stocks), left)
    return Work(stale, sorted(pieces, key=lambda piece: piece[1]))  # a day may rest on the day before


def _for_a_few(step: Step, everyone: Reader, few: Reader, spans: list[Span]) -> list[tuple[Reader, Span]]:
    whole: list[Span] = []
    if step.spills:
        days = (day for piece in step.pieces(everyone, spans) for day in step.spills(few, piece))
        whole = step.pieces(everyone, joined((Span(day, day) for day in days), _WEEKEND_DAYS))
        whole = [part for piece in whole for span in spans if (part := piece.overlap(span))]
    alone = step.pieces(few, _without(spans, whole))
    return [*((everyone, piece) for piece in whole), *((few, piece) for piece in alone)]


def _reached(step: Step, reader: Reader, changes: list[Change]) -> list[Span]:
    reaches = {source.name: reach for source, reach in step.inputs.items()}
    spans = (
        reaches[cause](reader, span) if cause in reaches else span
        for cause in {change.cause for change in changes}
        for span in joined((change.dates for change in changes if change.cause == cause), NEAR_DAYS)
    )
    return joined(spans, NEAR_DAYS)


def _without(spans: list[Span], done: Iterable[Span]) -> list[Span]:
    for first, last in done:
        parts = (
            (Span(span.first, min(span.last, first - DAY)), Span(max(span.first, last + DAY), span.last))
            for span in spans
        )
        spans = [part for both in parts for part in both if part.first <= part.last]
    return spans
