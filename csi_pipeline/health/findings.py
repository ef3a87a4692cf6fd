"""What the checks of rows have found, in words."""

from collections.abc import Iterator

from csi_pipeline.health.problem import Kind, Problem
from csi_pipeline.warehouse.schema import Connection


def finding_problems(db: Connection) -> Iterator[Problem]:
    found = db.execute(
        "SELECT table_name, check_name, count(*), max(date) FROM meta.findings GROUP BY ALL ORDER BY ALL"
    )
    for table, check, rows, last in found.fetchall():
        yield Problem(Kind.FINDING, f"{check} in {table}: {rows:,} rows, the last on {last}.", check=(table, check))
