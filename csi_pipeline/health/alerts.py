"""Telling the user's webhook of each problem, once."""

from datetime import date

from filelock import FileLock

from csi_pipeline.delivery.ftp import Fetched
from csi_pipeline.delivery.webhook import is_configured, notify
from csi_pipeline.feeds import FEEDS
from csi_pipeline.files import read_state, write_state
from csi_pipeline.health.assessment import Health
from csi_pipeline.health.feeds import in_ranges
from csi_pipeline.home import Home
from csi_pipeline.trading_calendar import now

_REMEMBERED = 5000


def problems_in(health: Health) -> dict[str, str]:
    """The line of each problem that is worth an alarm, under each of its keys."""
    return {key: problem.text for problem in health.problems for key in problem.alarms}


def days_gone(health: Health, fetched: Fetched) -> dict[str, list[date]]:
    """Each feed's missing days of which the server lists nothing, though it has later ones."""
    listed = {name[:8] for name in fetched.listed if name[:8].isdecimal()}
    newest = max(listed, default="")
    gone = {
        feed.name: [day for day in feed.missing if (text := f"{day:%Y%m%d}") not in listed and text < newest]
        for feed in health.feeds
        if feed.name in FEEDS and feed.name != "satellite"
    }
    return {feed: days for feed, days in gone.items() if days}


def raise_alarms(home: Home, health: Health, fetched: Fetched) -> list[str]:
    """Call the webhook about anything new, and return what the user should read besides."""
    gone = [
        f"The server no longer has {feed} for {in_ranges(days, home.calendar)}. Ask CSI for those days."
        for feed, days in days_gone(health, fetched).items()
    ]
    unsent = alert(home, problems_in(health) | {line: line for line in gone})
    return [*gone, unsent] if unsent else gone


def alert(home: Home, problems: dict[str, str]) -> str | None:
    """Returns why the webhook could not be called, in which case the next call tries again."""
    if not problems or not is_configured() or home.is_demo:
        return None
    with FileLock(home.work / "alerts.lock"):
        told = read_state(home.work / "alerts.json")
        if not (news := {key: line for key, line in problems.items() if key not in told}):
            return None
        lines = list(dict.fromkeys(news.values()))
        if error := notify("\n".join(["csi_pipeline:", *lines]), {"problems": lines}, home.settings.webhook_format):
            return error
        told |= dict.fromkeys(news, now().isoformat(timespec="seconds"))
        write_state(home.work / "alerts.json", dict(list(told.items())[-_REMEMBERED:]))
    return None


def alert_failure(home: Home, what: str, cause: str) -> str | None:
    """The same failure is told once a day, however often it is retried."""
    return alert(home, {f"{what} {now().date()} {cause}": f"{what}: {cause}"})
