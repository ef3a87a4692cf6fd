import os
from pathlib import Path

import pytest

from csi_pipeline.delivery.ftp import FtpAccount, account_from_environment
from csi_pipeline.errors import CsiError
from csi_pipeline_tests.ftp_server import HOST, PASSWORD, USER, ftp_environment


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", ftp_environment(2121))
    return os.environ


def test_the_account_comes_from_the_environment_and_has_no_default_host(environment):
    environment |= {"CSI_FTP_TLS": "True", "CSI_FTP_CA_FILE": __file__, "CSI_FTP_TIMEOUT": "7"}
    assert account_from_environment() == FtpAccount(HOST, 2121, USER, PASSWORD, True, Path(__file__), 7, 0)
    assert PASSWORD not in repr(account_from_environment())
    del environment["CSI_FTP_HOST"]
    assert account_from_environment() is None


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("CSI_FTP_HOST", f"ftp://{USER}:{PASSWORD}@{HOST}"),
        ("CSI_FTP_PORT", "65536"),
        ("CSI_FTP_PORT", "ftp"),
        ("CSI_FTP_USER", ""),
        ("CSI_FTP_PASSWORD", f"{PASSWORD}\n"),
        ("CSI_FTP_TLS", "maybe"),
        ("CSI_FTP_CA_FILE", __file__),
        ("CSI_FTP_TIMEOUT", "soon"),
        ("CSI_FTP_QUIET_SECONDS", "-1"),
    ],
    ids=lambda text: text[-12:],
)
def test_a_bad_setting_is_named(environment, name, value):
    environment[name] = value
    with pytest.raises(CsiError, match=name) as raised:
        account_from_environment()
    assert PASSWORD not in str(raised.value)
