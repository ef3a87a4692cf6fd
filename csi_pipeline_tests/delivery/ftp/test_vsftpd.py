"""Against the real vsftpd, which has no MLSD and lists owners as numbers."""

import pytest

from csi_pipeline.delivery.ftp import FtpAccount, fetch_new, new_files
from csi_pipeline.errors import CsiError
from csi_pipeline_tests.delivery.ftp.support import ZIP, A
from csi_pipeline_tests.ftp_server import HOST, privately_issued_certificate, vsftpd

ALWAYS = "USER,PASS,PWD,CWD,TYPE,PASV,RETR,QUIT"


def fetch(desk, port, **options):
    return fetch_new(
        FtpAccount(HOST, port, timeout=10, quiet=0, **options), desk.state, desk.scratch, desk.keep, pause=0
    )


@pytest.mark.parametrize(
    "settings",
    [{}, {"hide_ids": "YES"}, {"cmds_allowed": f"{ALWAYS},LIST"}, {"cmds_allowed": f"{ALWAYS},NLST,SIZE,MDTM"}, None],
    ids=["defaults", "named owners", "LIST alone", "NLST alone", "FTPS"],
)
def test_new_files_are_fetched_once(desk, tmp_path, settings):
    files = {"/20240927.zip": ZIP, "/Vendor/basic/公告 1.txt": b"x" * 2024, "/Vendor/basic/a.txt": bytes(2**20)}
    for path, data in files.items():
        desk.upload(path, data)
    (desk.root / "Vendor/plus").mkdir()
    certificate, authority = (None, None) if settings is not None else privately_issued_certificate(tmp_path)
    options = {"tls": bool(certificate), "ca_file": authority}
    with vsftpd(desk.root, certificate, **settings or {}) as port:
        first, second = fetch(desk, port, **options), fetch(desk, port, **options)
        assert new_files(FtpAccount(HOST, port, **options), desk.state) == []
    assert (first.errors, second.errors, second.kept) == ([], [], [])
    assert desk.received == {f"{desk.root}{path}": data for path, data in files.items()}


def test_links_are_followed(desk, tmp_path):
    with vsftpd(desk.root) as port:
        (desk.root / "basic").symlink_to(desk.upload("/real/a.txt").parent)
        (desk.root / "real/b.txt").symlink_to("a.txt")
        (desk.root / "real/older").symlink_to(tmp_path)
        fetched = fetch(desk, port)
        assert new_files(FtpAccount(HOST, port), desk.state) == []
    assert (fetched.kept, fetched.errors) == ([f"{desk.root}/basic/{name}.txt" for name in "ab"], [])


def test_an_account_that_may_list_nothing_is_an_error(desk):
    desk.upload(A)
    with vsftpd(desk.root, dirlist_enable="NO") as port, pytest.raises(CsiError, match="LIST: 550 Permission denied"):
        fetch(desk, port)


def test_names_without_sizes_are_an_error(desk):
    desk.upload(A)
    with vsftpd(desk.root, cmds_allowed=f"{ALWAYS},NLST") as port:
        [error] = fetch(desk, port).errors
    assert "a.txt: the server lists it, but gives no size" in error
