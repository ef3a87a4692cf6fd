"""Reading archived files again, once the readers or the user's layouts have changed."""

from collections.abc import Callable

from csi_pipeline.flow.intake import Intake
from csi_pipeline.formats.context import READERS_REVISION, Context
from csi_pipeline.formats.market.declared import declared_layouts
from csi_pipeline.home import Home
from csi_pipeline.tables.kinds import KINDS_OF_EXPORTS
from csi_pipeline.warehouse.schema import Connection, info, set_info
from csi_pipeline.warehouse.sources import Source, find_sources, one_of


def read_outdated(db: Connection, intake: Intake, home: Home, progress: Callable[[int, int], None]) -> list[Source]:
    context = Context.of(home)
    fingerprint, earlier = context.fingerprint, info(db).get("readers", "")
    if fingerprint == earlier:
        return []
    declared_layouts(context.layouts)  # a slip in one stops the run here, and so costs no file its rows
    kinds = [*KINDS_OF_EXPORTS, *([] if earlier.startswith(f"{READERS_REVISION}/") else ["website_perf"])]
    where = f"status = 'refused' OR {one_of('kind', kinds)}"
    read = intake.read_again(where, progress) if find_sources(db, where) else []
    set_info(db, "readers", fingerprint)
    return read
