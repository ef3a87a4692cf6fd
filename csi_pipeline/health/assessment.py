"""What is loaded, missing, late or doubtful right now. Importing this needs only DuckDB."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from csi_pipeline.health.feeds import FeedHealth, feeds_of, missing_days
from csi_pipeline.health.files import FileProblem, broken_promises, file_problems, overdue_files, unresolved
from csi_pipeline.health.findings import finding_problems
from csi_pipeline.health.needs import Need, need_problems, unmet_needs
from csi_pipeline.health.problem import Kind, Problem
from csi_pipeline.home import Home
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse.schema import Connection


@dataclass(frozen=True)
class Health:
    problems: list[Problem]  # the only wording that anyone shows; the rest are the facts behind it
    feeds: list[FeedHealth]
    refused: list[FileProblem]  # and not made good by a later file of the same name
    overdue: list[tuple[date, str]]  # trade date and name of each promised file that is absent
    needs: list[Need]
    calendar_warning: str | None

    def lines(self, kind: Kind) -> list[str]:
        return [problem.text for problem in self.problems if problem.kind is kind]

    def sections(self) -> dict[str, list[str]]:
        return {kind.value: lines for kind in Kind if (lines := self.lines(kind))}


def assess(db: Connection, home: Home, clock: datetime | None = None) -> Health:
    clock = clock or now()
    today, feeds = clock.date(), feeds_of(db, home, clock)
    refused, needs, warning = unresolved(db, "refused"), unmet_needs(db), home.calendar.warning(today)
    overdue = overdue_files(db, set(home.settings.feeds or (feed.name for feed in feeds)), clock)
    problems = [
        *_unfinished(db),
        *missing_days(feeds, home.calendar, today),
        *broken_promises(overdue, today),
        *file_problems(refused, unresolved(db, "waiting")),
        *finding_problems(db),
        *need_problems(needs),
        *([Problem(Kind.CALENDAR, warning)] if warning else []),
    ]
    return Health(problems, feeds, refused, overdue, needs, warning)


def _unfinished(db: Connection) -> Iterator[Problem]:
    for (table,) in db.execute("SELECT DISTINCT table_name FROM meta.stale ORDER BY 1").fetchall():
        yield Problem(Kind.UNFINISHED, f"{table} is out of date. The next run tries it again.")
