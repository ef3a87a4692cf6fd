"""From archived deliveries to parsed frames, each kept as a Parquet file."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import cast

import polars as pl

from csi_pipeline.delivery.archive import Archive, Delivery
from csi_pipeline.errors import CsiError, Refused
from csi_pipeline.files import replacing
from csi_pipeline.flow.deaths import Deaths
from csi_pipeline.formats.files.containers import Member, members
from csi_pipeline.formats.parsed import Parsed
from csi_pipeline.formats.recognise import Unparsed, read_member
from csi_pipeline.formats.vendor.flags import Flag
from csi_pipeline.formats.vendor.names import date_in
from csi_pipeline.home import Home
from csi_pipeline.tables.schemas import complete
from csi_pipeline.warehouse.schema import Connection, info, set_info
from csi_pipeline.warehouse.sources import Source, find_sources, one_of, record
from csi_pipeline.warehouse.writer import transaction

_COMMIT_EVERY_SECONDS = 10
_TOO_MUCH = "reading it ran out of memory, or twice killed the run. Split it, or free memory and run `csi rebuild`"


class Intake:
    def __init__(self, db: Connection, home: Home) -> None:
        self._db, self._home = db, home
        self.archive = Archive(home.archive)
        self.deaths = Deaths(home)

    def take_in_new(self, progress: Callable[[int, int], None]) -> list[Source]:
        """Read the deliveries that no run has read yet."""
        deliveries, done = self.archive.deliveries(), int(info(self._db).get("deliveries_read", 0))
        if done > len(deliveries):
            raise CsiError(f"{self._home.archive} is older than the tables, as after a restore. Run `csi rebuild`.")
        return self._take_in(deliveries[done:], progress, are_new=True)

    def read_again(self, where: str, progress: Callable[[int, int], None]) -> list[Source]:
        """Parse afresh the deliveries that hold some files."""
        return self._take_in(self.deliveries_of(find_sources(self._db, where)), progress, are_new=False)

    def restore_frames(self, sources: list[Source]) -> None:
        """Parquet files are not synced to disk, and users may delete them, so any can be made again."""
        for delivery in self.deliveries_of(sources):
            self.archive.read(delivery)  # raises if the archive has lost it
            self._read(delivery)

    def deliveries_of(self, sources: list[Source]) -> list[Delivery]:
        known = self.archive.deliveries()
        return [known[number - 1] for number in sorted({source.delivery for source in sources})]

    @cached_property
    def _flags(self) -> dict[str, list[Flag]]:
        flags = defaultdict(list)
        query = "SELECT slot, message FROM meta.source_files WHERE status = 'flag' ORDER BY delivery"
        for target, text in self._db.execute(query).fetchall():
            flags[target].append(Flag.stored(target, text))
        return flags

    def _take_in(self, deliveries: list[Delivery], progress: Callable[[int, int], None], are_new: bool) -> list[Source]:
        result: list[Source] = []
        batch: list[Source] = []
        started = time.monotonic()
        for count, delivery in enumerate(deliveries, 1):
            progress(count - 1, len(deliveries))
            batch += self._read(delivery)
            if count == len(deliveries) or time.monotonic() - started > _COMMIT_EVERY_SECONDS:
                batch = self._with_released(batch)
                with transaction(self._db):
                    record(self._db, batch, self._home.settings.withdrawn)
                    if are_new:
                        set_info(self._db, "deliveries_read", str(delivery.number))
                result, batch, started = result + batch, [], time.monotonic()
        return result

    def _with_released(self, batch: list[Source]) -> list[Source]:
        """Read again the files whose flag came after them."""
        flagged = {str(source.slot) for source in batch if source.status == "flag"}
        held = [source for source in batch if source.status in ("waiting", "refused") and source.slot in flagged]
        if flagged:
            held += find_sources(self._db, f"status IN ('waiting', 'refused') AND {one_of('slot', flagged)}")
        again = {delivery.number: self._read(delivery) for delivery in self.deliveries_of(held)}
        return [source for source in batch if source.delivery not in again] + [
            s for part in again.values() for s in part
        ]

    def _read(self, delivery: Delivery) -> list[Source]:
        try:
            if self.deaths.is_deadly(delivery.sha256):
                raise MemoryError
            with self.deaths.reading(delivery.sha256):
                found = members(delivery.name, self.archive.read(delivery))
                sources = [source for member in found for source in self._read_member(delivery, member)]
            cause = "the zip holds only hidden files"
        except (CsiError, MemoryError) as error:
            sources, cause = [], str(error) if isinstance(error, CsiError) else _TOO_MUCH
            if any(source.kind for source in find_sources(self._db, f"delivery = {delivery.number}")):
                raise CsiError(f"{delivery.name}: {cause}") from None  # its rows are in the tables, and must stay
        return sources or list(self._read_member(delivery, Member((delivery.name,), Refused(cause))))

    def _read_member(self, delivery: Delivery, member: Member) -> Iterator[Source]:
        named_day = next(filter(None, map(date_in, (member.name, *member.containers))), None)
        for result in read_member(member, delivery.origin, self._flags):
            kind = result.kind if isinstance(result, Parsed) else ""
            identity = "\n".join((delivery.sha256, member.path, kind, str(result.slot)))
            source = Source(
                hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:16],
                delivery.number,
                datetime.fromisoformat(delivery.received_at),
                delivery.sha256,
                f"archive/{delivery.location}",
                member.path,
                member.name,
                status="loaded",
            )
            if isinstance(result, Unparsed):
                if result.status == "flag":
                    self._flags[str(result.slot)].append(Flag.stored(str(result.slot), str(result.message)))
                yield replace(
                    source, status=result.status, message=result.message, slot=result.slot, file_date=named_day
                )
            else:
                yield self._keep(source, result, named_day)

    def _keep(self, source: Source, parsed: Parsed, named_day: date | None) -> Source:
        table, file_date, slot = parsed.table, parsed.file_date, parsed.slot or source.source_id
        if file_date is None and table.date == "file_date":  # a snapshot whose own name has no date
            effective = parsed.rows["effective_date"].max() if "effective_date" in parsed.rows.columns else None
            file_date = named_day or cast(date | None, effective) or source.received_at.date()
            slot += str(file_date)
        lineage = {"system": parsed.system, "file_date": file_date, "source_id": source.source_id}
        rows = complete(table, parsed.rows.with_columns(pl.lit(value).alias(name) for name, value in lineage.items()))
        first = last = None
        if table.date:
            first, last = (
                cast(date | None, end) or file_date for end in (rows[table.date].min(), rows[table.date].max())
            )
            if first != last:  # so that reading a few days can skip the rest
                rows = rows.sort(table.date, maintain_order=True)
        source = replace(
            source,
            message="; ".join(parsed.warnings) or None,
            kind=parsed.kind,
            table_name=table.name,
            feed=parsed.feed,
            slot=slot,
            priority=parsed.priority,
            file_date=file_date,
            first_date=first,
            last_date=last,
            row_count=rows.height,
        )
        with replacing(source.parquet(self._home), durable=False) as scratch:
            rows.write_parquet(scratch, compression="lz4", statistics=first != last)
        return source
