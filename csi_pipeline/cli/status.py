"""`csi status`."""

from typing import TYPE_CHECKING

import click

from csi_pipeline.cli.options import home_option, home_to_read
from csi_pipeline.home import Home

if TYPE_CHECKING:
    from csi_pipeline.health.feeds import FeedHealth

_MOST_LINES = 30


@click.command()
@home_option
def status(home: Home) -> None:
    """Show days loaded and missing, refused files and failed checks."""
    from csi_pipeline.cli.summary import say
    from csi_pipeline.flow.settled import is_settled
    from csi_pipeline.health.assessment import assess
    from csi_pipeline.warehouse.published import open_published
    from csi_pipeline.warehouse.schema import info

    home = home_to_read(home)
    if not home.published.exists():
        say(
            "Files are archived, but no run has finished: `csi rebuild` loads them."
            if home.has_deliveries
            else f"Nothing is loaded in {home.root} yet. Run `csi load PATH`, or try `csi demo`."
        )
        return
    with open_published(home) as db:
        health = assess(db, home)
        say(f"{home.published}, published {info(db).get('published_at')}" + (" (made-up data)" if home.is_demo else ""))
        [(notices,)] = db.execute("SELECT count(*) FROM meta.source_files WHERE status = 'notice'").fetchall()
    if not is_settled(home):
        say("Not up to date: a run is under way or failed, or the settings changed. The next run finishes the work.")
    for title, lines in {"Feeds": list(map(_feed_line, health.feeds)), **health.sections()}.items():
        if lines:
            say("")
            say(title)
            for line in ["…"] * (len(lines) > _MOST_LINES) + lines[-_MOST_LINES:]:
                say(f"  {line}")
    if notices:
        say("")
        say(
            f"""Notices archived: {notices}. List them with csi sql "FROM meta.source_files WHERE status = 'notice'"."""
        )


def _feed_line(feed: "FeedHealth") -> str:
    loaded = f"{feed.days_loaded:>5} days  {feed.first} to {feed.last}" if feed.first else "nothing loaded"
    return f"{feed.name:<12}{loaded}  {'LATE, ' if feed.late else ''}{len(feed.missing) or 'none'} missing"
