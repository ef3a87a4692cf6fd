import io
import os
import socket
import ssl
import time
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from pyftpdlib.filesystems import AbstractedFS

from csi_pipeline.delivery.ftp import FtpAccount, account_from_environment, fetch_new, versions
from csi_pipeline.errors import CsiError
from csi_pipeline_tests.ftp_server import HOST, PASSWORD, USER, ftp_environment, ftp_server, self_signed_certificate

A, B = "/vendor/basic/a.txt", "/vendor/basic/b.txt"


def zip_of(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


ZIP = zip_of(perf=b"1|2|3")


class Desk:
    """The server's files, and what a user has received of them."""

    def __init__(self, folder):
        self.root, self.state, self.scratch = folder / "server", folder / "state.json", folder / "home" / "scratch"
        self.root.mkdir()
        self.received = {}

    def upload(self, path, data=b"text"):
        target = self.root / path.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
        return target

    def keep(self, local, name, remote):
        assert (local.parent, name) == (self.scratch, remote.rpartition("/")[2])
        self.received[remote] = local.read_bytes()

    def fetch(self, port, **options):
        account = FtpAccount(HOST, port, USER, **{"password": PASSWORD, "timeout": 5, "quiet": 0} | options)
        try:
            return fetch_new(account, self.state, self.scratch, self.keep, pause=0.01)
        finally:
            assert list(self.scratch.iterdir()) == []

    def poll(self, behaviour=None, without=(), certificate=None, **options):
        with ftp_server(self.root, behaviour=behaviour, without=without, certificate=certificate) as port:
            return self.fetch(port, **options)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def on_command(command, fault, times=1, only=""):
    """A behaviour that calls `fault(handler, argument)` in place of a command, and the list of that command's uses."""
    uses = []

    class Behaviour:
        def process_command(self, name, *args, **kwargs):
            if name == command and args[0].endswith(only):
                uses.append(args[0])
                if len(uses) <= times:
                    return fault(self, args[0])
            return super().process_command(name, *args, **kwargs)

    return Behaviour, uses


def sends(data):
    return lambda handler, _: handler.push_dtp_data(data, cmd="RETR")


def test_every_vendor_folder_is_fetched_in_any_case_with_the_oldest_bundle_first(desk):
    wanted = [
        "/Vendor/20240926.zip",
        "/20240927.zip",
        "/Vendor/BASIC/20240930.zip",
        "/Vendor/BASIC/20240102ashare_closeweight.zip",
        "/Vendor/plus/20240102ashare_closeweight.zip",
        "/Vendor/Agent/20240102ashare_div.zip",
        "/data/BondData/general/20240102bond_valuation.txt",
        "/data/BondData/specified_bond_valuation/20240102specified_bond_valuation.txt",
    ]
    for path in [*wanted, "/Vendor/docs/specification/20240102.pdf", "/private/20240102.zip", "/notes.txt"]:
        desk.upload(path, ZIP)
    fetched = desk.poll()
    assert (fetched.kept, fetched.errors, fetched.unfinished) == (wanted, [], [])
    assert desk.received == dict.fromkeys(wanted, ZIP)


def test_an_account_confined_to_the_vendor_folder_works(desk):
    desk.upload("/basic/a.txt")
    assert desk.poll().kept == ["/basic/a.txt"]


def test_an_account_that_starts_in_the_vendor_folder_also_finds_the_bond_files_beside_it(desk):
    class StartsInVendor:
        def on_login(self, user):
            self.fs.cwd = "/vendor"

    desk.upload(A)
    desk.upload("/data/bonddata/general/c.txt")
    assert desk.poll(StartsInVendor).kept == [A, "/data/bonddata/general/c.txt"]


def test_a_folder_outside_the_subscription_is_skipped_quietly(desk):
    desk.upload(A)
    desk.upload("/vendor/agent/c.txt")
    fetched = desk.poll(on_command("CWD", lambda handler, _: handler.respond("550 No."), 9, only="agent")[0])
    assert (fetched.kept, fetched.errors) == ([A], [])


@pytest.mark.parametrize("without", [(), ("MLSD",), ("MLSD", "LIST")])
def test_only_new_and_changed_files_are_fetched_whatever_the_listing_command(desk, without):
    os.utime(desk.upload(A, b"old"), (1e9, 1e9))
    desk.upload("/vendor/basic/with space.txt")
    (desk.root / "vendor/plus").mkdir()
    assert desk.poll(without=without).kept == [A, "/vendor/basic/with space.txt"]
    again = desk.poll(without=without)
    assert (again.kept, again.errors, again.listed) == ([], [], ["a.txt", "with space.txt"])
    os.utime(desk.upload(A, b"new"), (1e9 + 1, 1e9 + 1))
    assert (desk.poll(without=without).kept, desk.received[A]) == ([A], b"new")


def test_a_windows_listing_is_enough(desk):
    class WindowsListing(AbstractedFS):
        def format_list(self, folder, names, ignore_err=True):
            for path in (Path(folder, name) for name in names):
                size = "<DIR>         " if path.is_dir() else f"{path.stat().st_size:>14}"
                yield f"09-27-24  06:05PM       {size} {path.name}\r\n".encode()

    desk.upload(A)
    windows = type("Windows", (), {"abstracted_fs": WindowsListing})
    assert desk.poll(windows, without=("MLSD", "NLST", "SIZE", "MDTM")).kept == [A]


@pytest.mark.parametrize("state", ["", "[1]", f'{{"{A}": 3}}'])
def test_a_damaged_state_only_means_fetching_again(desk, state):
    desk.upload(A)
    desk.poll()
    desk.state.write_text(state)
    assert desk.poll().kept == [A]


def test_a_file_that_could_not_be_kept_comes_again_and_stops_no_other(desk):
    def full_for_a(local, name, remote):
        if name == "a.txt":
            raise OSError("disk full")

    desk.upload(A)
    desk.upload(B)
    desk.keep = full_for_a
    fetched = desk.poll()
    assert (fetched.kept, fetched.errors) == ([B], [f"{A}: disk full"])
    del desk.keep
    assert desk.poll().kept == [A]


@pytest.mark.parametrize("command", ["USER", "MLSD", "RETR"])
@pytest.mark.parametrize("fault", [lambda handler, _: handler.close(), lambda *_: None], ids=["drop", "stall"])
def test_a_dropped_or_stalled_connection_is_made_again(desk, command, fault):
    desk.upload(A)
    fetched = desk.poll(on_command(command, fault)[0], timeout=0.5)
    assert (desk.received, fetched.errors) == ({A: b"text"}, [])


def test_a_transfer_that_breaks_half_way_starts_afresh(desk):
    def half(handler, _):
        handler.respond("150 Sending.")
        handler._dtp_acceptor and handler._dtp_acceptor.handle_accept()
        handler.data_channel.socket.sendall(b"te")
        handler.data_channel.close()
        handler.respond("426 Broken.")

    desk.upload(A)
    desk.poll(on_command("RETR", half)[0])
    assert desk.received == {A: b"text"}


def test_retries_are_bounded_and_the_next_poll_completes_the_work(desk):
    desk.upload(A)
    desk.upload(B)
    behaviour, uses = on_command("RETR", lambda handler, _: handler.close(), 99, only="a.txt")
    fetched = desk.poll(behaviour)
    assert (fetched.kept, len(uses), [error.partition(":")[0] for error in fetched.errors]) == ([B], 3, [A])
    assert desk.poll().kept == [A]


def test_what_was_kept_is_reported_when_the_server_goes_down_during_a_poll(desk):
    def go_down(handler, _):
        handler.server.close()
        handler.close()

    for path in (A, B, "/vendor/basic/c.txt"):
        desk.upload(path)
    fetched = desk.poll(on_command("RETR", go_down, only="b.txt")[0])
    assert (fetched.kept, [error[:12] for error in fetched.errors]) == ([A], ["Cannot reach"])


@pytest.mark.parametrize("without", [(), ("MLSD",)])
@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_a_chinese_greeting_and_names_are_read_in_either_encoding(desk, encoding, without):
    desk.upload("/vendor/basic/公告 億.pdf")  # in UTF-8 it holds 0x85, which latin-1 takes for a line break
    desk.poll(type("Chinese", (), {"encoding": encoding, "banner": "欢迎使用虚构服务"}), without)
    assert desk.received == {"/vendor/basic/公告 億.pdf": b"text"}


def test_a_file_that_grows_between_listings_is_not_downloaded(desk):
    class Uploading:
        def ftp_MLSD(self, path):
            with target.open("ab") as stream:
                stream.write(b"+")
            return super().ftp_MLSD(path)

        def ftp_RETR(self, path):
            downloads.append(path)
            return super().ftp_RETR(path)

    target, downloads = desk.upload(A), []
    assert (desk.poll(Uploading).unfinished, downloads) == ([A], [])
    desk.poll()
    assert desk.received == {A: target.read_bytes()}


@pytest.mark.parametrize("sent", [b"te", b"text and more"])
def test_a_download_of_another_size_than_listed_is_held_back(desk, sent):
    desk.upload(A)
    desk.upload(B)
    fetched = desk.poll(on_command("RETR", sends(sent))[0])
    assert (fetched.unfinished, desk.received) == ([A], {B: b"text"})
    assert desk.poll().kept == [A]


@pytest.mark.parametrize("missing", [1, 30, 150, 10_000])
def test_a_bundle_is_held_back_until_it_has_its_own_end_record(desk, missing):
    bundle = zip_of(first=ZIP, second=ZIP)
    desk.upload("/20240927.zip", bundle[:-missing])
    assert (desk.poll().unfinished, desk.received) == (["/20240927.zip"], {})
    desk.upload("/20240927.zip", bundle)
    desk.poll()
    assert desk.received == {"/20240927.zip": bundle}


def test_a_zip_that_stays_damaged_for_30_minutes_is_handed_over_once(desk, monkeypatch):
    def kept_at(minutes):
        monkeypatch.setattr(versions, "now", lambda: datetime(2024, 9, 27, tzinfo=UTC) + timedelta(minutes=minutes))
        return desk.poll().kept

    desk.upload("/20240927.zip", ZIP[:20])
    assert kept_at(0) == []
    desk.upload("/20240927.zip", ZIP[:40])
    assert [kept_at(minutes) for minutes in (20, 49, 50, 90)] == [[], [], ["/20240927.zip"], []]


def test_temporary_names_and_empty_files_are_held_back(desk):
    names = [f"{A}.{suffix}" for suffix in ("TMP", "filepart", "part")]
    for name in names:
        desk.upload(name)
    desk.upload(B, b"")
    assert (sorted(desk.poll().unfinished), desk.received) == ([*names, B], {})


@pytest.mark.parametrize("name", ["../../escape.txt", "/escape.txt", "..\\escape.txt", "C:escape.txt"])
def test_a_name_with_a_path_in_it_is_not_fetched(desk, name):
    listing = f"type=file;size=4;modify=1; {name}\r\ntype=file;size=4;modify=1; a.txt\r\n".encode()
    desk.upload(A)
    fetched = desk.poll(on_command("MLSD", sends(listing), 9, only="basic")[0])
    assert (fetched.kept, ["not a plain file name" in error for error in fetched.errors]) == ([A], [True])


def test_a_file_over_4_gib_is_not_fetched(desk):
    desk.upload(A)
    fetched = desk.poll(on_command("MLSD", sends(b"type=file;size=4294967297;modify=1; a.txt\r\n"), only="basic")[0])
    assert fetched.errors == [f"{A}: not fetched, as its 4,294,967,297 bytes are over the limit of 4 GiB"]


def test_what_a_killed_poll_left_is_cleared(desk):
    desk.scratch.mkdir(parents=True)
    left = desk.scratch / "ftp-1.part"
    left.touch()
    os.utime(left, (time.time() - 2 * 86400,) * 2)
    desk.poll()
    assert not left.exists()


def test_a_wrong_password_is_tried_once_and_never_quoted(desk):
    behaviour, uses = on_command("PASS", lambda handler, given: handler.respond(f"530 {given} is wrong."), 9)
    with pytest.raises(CsiError, match=r"refused the login: 530 \*\*\* is wrong\. Check CSI_FTP_USER"):
        desk.poll(behaviour, password="mistyped")
    assert uses == ["mistyped"]


def test_a_server_that_cannot_be_reached_is_an_error(desk):
    with socket.socket() as not_listening:
        not_listening.bind((HOST, 0))
        with pytest.raises(CsiError, match=r"Cannot reach the FTP server 127\.0\.0\.1.*tried 3 times"):
            desk.fetch(not_listening.getsockname()[1], timeout=0.5)


def test_tls_protects_the_data_channel_and_resumes_the_session(desk, tmp_path, monkeypatch):
    resumed, wrap = [], ssl.SSLContext.wrap_socket

    def recording(*args, **kwargs):
        channel = wrap(*args, **kwargs)
        resumed.append(channel.session_reused)
        return channel

    monkeypatch.setattr(ssl.SSLContext, "wrap_socket", recording)
    certificate = self_signed_certificate(tmp_path / "server.pem")
    desk.upload(A)
    desk.poll(certificate=certificate, tls=True, ca_file=certificate)
    assert desk.received == {A: b"text"}
    assert resumed == [False] + [True] * 5  # the control channel; three folders, a second listing and the file


@pytest.mark.parametrize("fault", ["unknown issuer", "other address", "no TLS"])
def test_the_login_is_not_sent_to_a_server_that_cannot_prove_itself(desk, tmp_path, fault):
    certificate = self_signed_certificate(tmp_path / "server.pem", "127.0.0.2" if fault == "other address" else HOST)
    behaviour, logins = on_command("USER", None, times=0)
    with pytest.raises(CsiError, match="does not offer the TLS" if fault == "no TLS" else "is not trusted"):
        desk.poll(
            behaviour,
            certificate=None if fault == "no TLS" else certificate,
            tls=True,
            ca_file=None if fault == "unknown issuer" else certificate,
        )
    assert logins == []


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
    ],
    ids=lambda text: text[-12:],
)
def test_a_bad_setting_is_named(environment, name, value):
    environment[name] = value
    with pytest.raises(CsiError, match=name) as raised:
        account_from_environment()
    assert PASSWORD not in str(raised.value)
