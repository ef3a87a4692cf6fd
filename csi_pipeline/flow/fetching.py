"""From the vendor's server into the archive. This never waits for a run that is writing tables."""

from pathlib import Path

from filelock import FileLock

from csi_pipeline.delivery.archive import Archive, Arrival
from csi_pipeline.delivery.ftp import Fetched, FtpAccount, fetch_new, new_files
from csi_pipeline.errors import CsiError
from csi_pipeline.home import Home


def _state_file(home: Home) -> Path:
    return home.work / "ftp.json"


def waiting_on_server(home: Home, account: FtpAccount) -> list[str]:
    return new_files(account, _state_file(home))


def fetch_into_archive(home: Home, account: FtpAccount) -> Fetched:
    archive = Archive(home.archive)

    def keep(local: Path, name: str, remote: str) -> None:
        archive.add([Arrival(local, name, f"ftp:{remote}")], unattended=True)

    with FileLock(home.root / ".fetch.lock"):
        try:
            return fetch_new(account, _state_file(home), home.work / "downloads", keep)
        except CsiError as error:  # what is in the archive is still loaded, and late feeds are still reported
            return Fetched(errors=[str(error)])
