"""`meta.stale`: the work that is still to do. It is written with the change that causes it, so a crash loses none."""

from collections.abc import Iterable

from csi_pipeline.spans import Span, joined
from csi_pipeline.warehouse.schema import Connection, quoted

ARCHIVE, REPORT = "raw.archive", "report.daily"
ITS_OWN = ""  # the cause of work that no upstream table brought about
EMPTY_FILE = "empty file"  # it changes no rows, but may tell later tables that there was nothing to report


def parsed_node(kind: str) -> str:
    return f"parsed.{kind}"


def mark(db: Connection, node: str, spans: Iterable[Span], cause: str = ITS_OWN) -> None:
    rows = [f"({quoted(node)}, {quoted(cause)}, DATE '{first}', DATE '{last}')" for first, last in joined(spans)]
    if rows:
        db.execute(f"INSERT INTO meta.stale VALUES {', '.join(rows)}")


def pending(db: Connection, node: str) -> dict[str, list[Span]]:
    """The dates on which each cause changed."""
    rows = db.execute(
        f"SELECT cause, list([first_date, last_date]) FROM meta.stale WHERE table_name = {quoted(node)} GROUP BY 1"
    ).fetchall()
    return {cause: joined(Span(*ends) for ends in spans) for cause, spans in rows}


def pending_nodes(db: Connection) -> set[str]:
    return {node for (node,) in db.execute("SELECT DISTINCT table_name FROM meta.stale").fetchall()}


def clear(db: Connection, node: str) -> None:
    db.execute(f"DELETE FROM meta.stale WHERE table_name = {quoted(node)}")
