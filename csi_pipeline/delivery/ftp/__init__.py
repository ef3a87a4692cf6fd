"""CSI's FTP or FTPS server."""

from csi_pipeline.delivery.ftp.account import FtpAccount, account_from_environment
from csi_pipeline.delivery.ftp.polling import Fetched, fetch_new, new_files

__all__ = ["Fetched", "FtpAccount", "account_from_environment", "fetch_new", "new_files"]
