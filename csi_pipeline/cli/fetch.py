"""`csi fetch`."""

import sys

import click

from csi_pipeline.cli.options import home_option
from csi_pipeline.errors import CsiError
from csi_pipeline.home import Home


@click.command()
@home_option
def fetch(home: Home) -> None:
    """Download new files from CSI's FTP server, and load them.

    The account is in CSI_FTP_HOST, CSI_FTP_USER and CSI_FTP_PASSWORD; CSI_FTP_TLS=true is for FTPS.
    """
    from csi_pipeline.cli.catching_up import catch_up, for_real_data
    from csi_pipeline.cli.running import progress_bar
    from csi_pipeline.cli.summary import say
    from csi_pipeline.delivery.archive import Archive
    from csi_pipeline.delivery.ftp import account_from_environment
    from csi_pipeline.flow.fetching import fetch_into_archive
    from csi_pipeline.health.alerts import alert_failure, raise_alarms
    from csi_pipeline.health.assessment import assess
    from csi_pipeline.warehouse.published import open_published

    if not (account := account_from_environment()):
        raise CsiError("No server is set up. Set CSI_FTP_HOST, CSI_FTP_USER and CSI_FTP_PASSWORD to your CSI account.")
    archive = Archive(for_real_data(home).archive)
    known = len(archive.deliveries())
    with progress_bar() as terminal:
        terminal.progress("downloading", 0, 1)
        fetched = fetch_into_archive(home, account)
    say(f"Files downloaded: {len(fetched.kept)}.")
    for path in fetched.unfinished:
        say(f"Still being uploaded: {path}", err=True)
    for error in fetched.errors:
        say(f"Error: {error}", err=True)
    if fetched.errors and (unsent := alert_failure(home, "Fetching failed", "\n".join(fetched.errors))):
        say(unsent, err=True)
    has_refusals = False
    if home.has_deliveries:
        has_refusals = catch_up(home, archive.deliveries()[known:]).has_refusals
        with open_published(home) as db:
            for warning in raise_alarms(home, assess(db, home), fetched):
                say(warning, err=True)
    sys.exit(1 if fetched.errors or has_refusals else 0)
