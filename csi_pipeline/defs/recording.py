"""Telling Dagster what a run has published, so that each partition's colour is true.

Green is computed and current, with or without rows. Red is a table that failed, and what waits for it. A day that a
feed has not delivered stays missing.
"""

import hashlib
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import dagster as dg

from csi_pipeline.defs.event_log.status import seed_status
from csi_pipeline.defs.event_log.writing import EventWriter, Materialised
from csi_pipeline.defs.history import recording_state_file
from csi_pipeline.defs.metadata import build_latest_metadata, count_label, provenance
from csi_pipeline.defs.partitions import dates_in_tags, trading_days
from csi_pipeline.defs.pruning import delete_runs, find_old_runs
from csi_pipeline.defs.specs import key_of, node_of
from csi_pipeline.files import read_state, write_state
from csi_pipeline.flow.observer import RunOutcome
from csi_pipeline.flow.partitions.counts import (
    count_partition_rows,
    expand_to_partitions,
    find_awaited_days,
    find_nodes_with_input,
)
from csi_pipeline.flow.partitions.extent import query_extent
from csi_pipeline.flow.partitions.graph import UPSTREAM, with_downstream
from csi_pipeline.flow.partitions.pending_materializations import (
    read_pending_materializations,
    write_pending_materializations,
)
from csi_pipeline.home import Home
from csi_pipeline.spans import ALL_TIME, DAY, Span, merge_ranges
from csi_pipeline.tables import TABLES
from csi_pipeline.warehouse import stale_ranges
from csi_pipeline.warehouse.schema import Connection

MAX_PLOTTED = 40  # of a long range, the latest partitions with rows get events of their own, which the UI plots
_MAX_RED = 250  # partitions of one table
_UNFINISHED = [dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
_EVERY_PARTITION = [(node, ALL_TIME) for node in UPSTREAM]


class PartitionRecorder:
    def __init__(self, context: dg.AssetExecutionContext, home: Home, db: Connection, outcome: RunOutcome) -> None:
        self._context, self._home, self._db, self._failed = context, home, db, outcome.failed
        self._events, self._extent = EventWriter(context), query_extent(db, home)
        self._awaited = find_awaited_days(db, home.calendar, outcome.health.feeds, self._extent.days.last)
        self._with_input = find_nodes_with_input(db)
        self._requested = dates_in_tags(context.run.tags, home.calendar)
        self._selected = set(map(node_of, context.selected_asset_keys))
        self._state_file = recording_state_file(home)
        self._keys: dict[tuple[Span, ...], dict[str, int]] = {}

    def record(self) -> None:
        pending, blocked = read_pending_materializations(self._home), with_downstream(self._failed)
        # Other storage takes an event for each partition, and so too long to record them all again.
        old_runs = find_old_runs(self._context.instance) if self._events.has_ranges and not self._failed else []
        for node, span in _EVERY_PARTITION if old_runs else self._find_unrecorded_spans():
            pending[node].append(span)
        materialised: list[Materialised] = []
        latest: list[dg.AssetMaterialization] = []
        for node in UPSTREAM:
            if node in self._failed or (node in blocked and node != stale_ranges.REPORT):
                pending[node] += self._record_failure(node)
            elif pending[node] or (self._requested and node in self._selected):
                counts, pending[node] = self._counts(node, pending[node])
                about = build_latest_metadata(self._db, self._home, node) if counts and node in self._with_input else {}
                if about:  # an asset's page shows its last event, so even a quiet day's has the latest rows
                    day, count = counts.popitem()
                    latest.append(_event(node, day, _count_metadata(node, count) | about))
                materialised += build_events(node, counts, self._events.has_ranges)
        self._events.materialise(materialised)
        for event in latest:
            self._context.log_event(event)
        if not self._events.has_ranges:  # our own storage does this when the UI asks
            for key in {event.asset_key for event, _ in materialised}:
                seed_status(self._context.instance, key, trading_days(self._home.calendar, *self._extent.bounds))
        write_pending_materializations(self._home, pending)
        write_state(self._state_file, self._state())
        delete_runs(self._context.instance, self._home, old_runs)

    def _state(self) -> dict[str, Any]:
        return {
            "graph": hashlib.sha256(repr((UPSTREAM, self._events.storage_name)).encode()).hexdigest()[:16],
            "days": [str(day) for day in self._extent.days],
            "run": self._context.run.run_id,
        }

    def _find_unrecorded_spans(self) -> Iterator[tuple[str, Span]]:
        """The days that the partitions have grown by, and those that a failed or killed run has left red."""
        instance, earlier = self._context.instance, read_state(self._state_file)
        last_run = instance.get_run_record_by_id(earlier.get("run", ""))
        if last_run is None or earlier["graph"] != self._state()["graph"]:
            yield from _EVERY_PARTITION
            return
        first, last = map(date.fromisoformat, earlier["days"])
        grown = [Span(ALL_TIME.first, first - DAY), Span(self._home.calendar.next_day(last), ALL_TIME.last)]
        yield from ((node, span) for span in grown if span.overlap(self._extent.days) for node in UPSTREAM)
        since: datetime = last_run.create_timestamp
        for record in instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED, updated_after=since)):
            run = record.dagster_run
            if dates := dates_in_tags(run.tags, self._home.calendar):
                yield from (
                    (node, dates) for node in UPSTREAM if key_of(node) in (run.asset_selection or [key_of(node)])
                )

    def _counts(self, node: str, changed: list[Span]) -> tuple[dict[str, int], list[Span]]:
        """The rows of each partition to show as green, in order, and the days that must wait for their feed."""
        calendar, days = self._home.calendar, self._extent.days
        requested = [self._requested] if self._requested and node in self._selected else []
        # A change to a history outside the partitions is still news.
        spans = expand_to_partitions(calendar, changed, days) or ([Span(days.last, days.last)] if changed else [])
        spans = merge_ranges([*spans, *requested])
        with_rows = count_partition_rows(self._db, calendar, node, spans) if node in self._with_input else {}
        waiting = [
            Span(day, day)
            for day in self._awaited.get(node, set()) - with_rows.keys()
            if not any(span.first <= day <= span.last for span in requested)
            and any(span.first <= day <= span.last for span in spans)
        ]
        counts = self._zeros(spans if self._events.is_quick else requested) | {
            str(day): n for day, n in with_rows.items()
        }
        for span in waiting:
            counts.pop(str(span.first), None)
        return dict(sorted(counts.items())) if with_rows else counts, waiting

    def _zeros(self, spans: list[Span]) -> dict[str, int]:
        if (key := tuple(spans)) not in self._keys:  # most assets have the same days
            self._keys[key] = {str(day): 0 for span in spans for day in self._home.calendar.days(span)}
        return self._keys[key]

    def _record_failure(self, node: str) -> list[Span]:
        """Returns the days that it made red: from the first stale one on, since windows reach forward."""
        calendar, (first, last) = self._home.calendar, self._extent.days
        red: list[date] = []
        if node in self._failed:
            stale = min(
                (change.dates.first for change in stale_ranges.read_changes(self._db, node)),
                default=last,
            )
            red = calendar.days(Span(calendar.owner(min(max(stale, first), last)), last))[-_MAX_RED:]
            self._events.plan(key_of(node), red)
        if self._requested and node in self._selected:
            red = sorted({*red, *calendar.days(self._requested)})
        behind = ", ".join(failed for failed in self._failed if node in with_downstream([failed]))
        cause = self._failed.get(node) or f"It waits for {behind}, which failed."
        for day in red[-MAX_PLOTTED:]:
            self._context.log_event(dg.AssetObservation(key_of(node), "Failed", {"cause": cause}, str(day)))
        return [Span(day, day) for day in red]


def find_unrecorded_partitions(instance: dg.DagsterInstance, db: Connection, home: Home) -> dict[str, set[date]]:
    """For each table, the partitions that have rows but that Dagster has not been told of, and will not be."""
    calendar, days, pending = home.calendar, query_extent(db, home).days, read_pending_materializations(home)
    unrecorded = {}
    for node in sorted(find_nodes_with_input(db) & TABLES.keys() - stale_ranges.read_stale_nodes(db)):
        with_rows = count_partition_rows(db, calendar, node, expand_to_partitions(calendar, [ALL_TIME], days))
        recorded = instance.get_materialized_partitions(key_of(node))
        waiting = {day for span in expand_to_partitions(calendar, pending[node], days) for day in calendar.days(span)}
        if lacking := {day for day in with_rows.keys() - waiting if str(day) not in recorded}:
            unrecorded[node] = lacking
    return unrecorded


def build_events(node: str, counts: dict[str, int], has_ranges: bool) -> Iterator[Materialised]:
    own = list(counts)
    if has_ranges:
        own = [day for day, count in counts.items() if count][-MAX_PLOTTED:]
        if rest := {day: count for day, count in counts.items() if not count or day < own[0]} if own else counts:
            first, last = next(iter(rest)), next(reversed(rest))
            about = f"Also stands for {len(rest) - 1:,} earlier partitions, from {first}." if first < last else None
            yield _event(node, last, _count_metadata(node, rest[last]), about), rest if about else None
    yield from ((_event(node, day, _count_metadata(node, counts[day])), None) for day in own)


def _count_metadata(node: str, count: int) -> dict[str, Any]:
    return {label: count} if (label := count_label(node)) else {}


def _event(node: str, day: str, metadata: dict[str, Any], about: str | None = None) -> dg.AssetMaterialization:
    return dg.AssetMaterialization(key_of(node), about, metadata, day, provenance(node))
