"""What the loading commands share: archive, run the job if there is work, and say what happened."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from csi_pipeline.cli.running import Terminal, progress_bar, run_job
from csi_pipeline.cli.summary import File, files_of, print_files, print_tables, say
from csi_pipeline.delivery.archive import Archive, Arrival, Delivery
from csi_pipeline.delivery.folders import files_under
from csi_pipeline.errors import CsiError
from csi_pipeline.flow.settled import is_settled
from csi_pipeline.health.alerts import after_load
from csi_pipeline.health.calendar import note_on_days
from csi_pipeline.health.needs import summary_lines
from csi_pipeline.home import Home
from csi_pipeline.stated import Stated
from csi_pipeline.warehouse.published import held_back


class CaughtUp(NamedTuple):
    files: list[File]
    has_run: bool

    @property
    def has_refusals(self) -> bool:
        return any(status == "refused" for _, status, _ in self.files)


def for_real_data(home: Home) -> Home:
    if home.is_demo:
        raise CsiError(f"{home.root} holds the demo's made-up data. Name another folder with --home or CSI_HOME.")
    return home.create()


def load_paths(home: Home, paths: Sequence[Path], quiet: bool = False, stated: Stated | None = None) -> CaughtUp:
    if not (found := list(files_under(paths, home))):
        raise CsiError(f"There are no files in {', '.join(map(str, paths))}.")
    if stated and stated.code and len(found) > 1:
        raise CsiError(
            f"--code is for one file, and there are {len(found):,}. Put each one's code in its name instead."
        )
    unreadable: list[File] = []

    def arrivals(terminal: Terminal) -> Iterator[Arrival]:
        for done, path in enumerate(found):
            terminal.progress("archiving", done, len(found))
            yield Arrival.of(path, stated)

    def refuse(arrival: Arrival, error: OSError) -> None:
        unreadable.append((str(arrival.path), "refused", f"cannot be read, so it is not archived: {error.strerror}"))

    with progress_bar() as terminal:
        try:
            deliveries = Archive(home.archive).add(arrivals(terminal), unreadable=refuse)
        except OSError as error:
            raise CsiError(
                f"The files are not archived in {home.archive}: {error}. Keep them, and try again."
            ) from None
    return catch_up(home, deliveries, quiet=quiet, unreadable=unreadable)


def catch_up(
    home: Home,
    deliveries: Sequence[Delivery] = (),
    *,
    quiet: bool = False,
    unreadable: Sequence[File] = (),
    **options: Any,
) -> CaughtUp:
    """`deliveries` are those to report on, and `options` are the job's."""
    has_work = bool(options) or not is_settled(home)
    with progress_bar() as terminal:
        outcome = run_job(home, terminal, **options) if has_work else None
    files = [*unreadable, *files_of(home, deliveries)]
    if not quiet:
        print_tables(terminal.filled)
        for line in summary_lines(outcome.health.needs) if outcome and not home.is_demo else ():
            say(line)
        if note := note_on_days(home.calendar, (day for counts in terminal.filled.values() for day in counts)):
            say(f"Note: {note}", err=True)
        print_files(files)
        news = f"{home.published} is up to date." if has_work else "Nothing is new, so nothing was run or published."
        say(held_back(home) or news)
    if unsent := after_load(home, has_work):
        say(unsent, err=True)
    return CaughtUp(files, has_work)
