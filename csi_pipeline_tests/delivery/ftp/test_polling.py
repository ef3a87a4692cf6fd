import os
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from pyftpdlib.filesystems import AbstractedFS

from csi_pipeline.delivery.ftp import FtpAccount, new_files, versions
from csi_pipeline.errors import CsiError
from csi_pipeline_tests.delivery.ftp.support import ZIP, A, B, on_command, sends, zip_of
from csi_pipeline_tests.ftp_server import HOST, PASSWORD, USER, ftp_server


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


ROWS = b"S1=Date\r\nS2=Code\r\nS3=Close\r\n=====\r\n20240927|1|10.5\r\n20240927|2|11.5\r\n"


@pytest.mark.parametrize("without", [(), ("MLSD",), ("MLSD", "LIST")])
def test_text_that_stalls_at_a_line_end_is_watched_until_it_goes_on(desk, monkeypatch, without):
    waits = []
    desk.upload(A, ROWS[:-17])
    with monkeypatch.context() as patch:
        patch.setattr(time, "sleep", lambda seconds: seconds > 1 and (waits.append(seconds), desk.upload(A, ROWS)))
        assert (desk.poll(without=without, quiet=3000).unfinished, desk.received) == ([A], {})
    assert len(waits) == 1 and 2000 < waits[0] <= 3000
    desk.poll(without=without)
    assert desk.received == {A: ROWS}


@pytest.mark.parametrize(("length", "is_taken"), [(14, False), (18, False), (-9, False), (-2, True)])
def test_text_that_stops_in_its_header_or_inside_a_row_is_held_back(desk, length, is_taken):
    desk.upload(A, ROWS[:length])
    assert desk.poll().kept == [A] * is_taken


def test_a_zip_shows_its_own_end_and_is_not_watched(desk):
    desk.upload("/20240927.zip", ZIP)
    assert desk.poll(quiet=3000).kept == ["/20240927.zip"]


def glance(desk, behaviour=None, without=("MLSD",), **options):
    with ftp_server(desk.root, behaviour=behaviour, without=without) as port:
        return new_files(FtpAccount(HOST, port, USER, PASSWORD), desk.state, **options)


@pytest.mark.parametrize("without", [("MLSD",), ("MLSD", "LIST")])
def test_a_glance_asks_about_no_new_file_and_few_old_ones(desk, without):
    paths = [f"/vendor/basic/{number}.txt" for number in range(10, 40)]
    for path in paths:
        desk.upload(path)
    behaviour, asked = on_command("MDTM", None, times=0)
    assert (sorted(glance(desk, behaviour, without)), asked) == (paths, [])
    desk.poll(without=without)
    assert (glance(desk, behaviour, without), len(asked)) == ([], 10)


def test_a_glance_sees_a_correction_within_the_listed_minute(desk):
    os.utime(desk.upload(A, b"old"), (1e9, 1e9))
    desk.poll(without=("MLSD",))
    os.utime(desk.upload(A, b"new"), (1e9 + 1, 1e9 + 1))
    assert glance(desk) == [A]


def test_once_the_listed_minute_is_over_a_file_is_not_asked_about_again(desk, monkeypatch):
    desk.upload(A)
    counts = []
    for minutes in (0, 1, 3, 4):
        monkeypatch.setattr(versions, "now", lambda late=minutes: datetime(2024, 9, 27, 0, late, tzinfo=UTC))
        behaviour, asked = on_command("MDTM", None, times=0)
        desk.poll(behaviour, ("MLSD",))
        counts.append(len(asked))
    assert counts == [1, 1, 1, 0]


def test_a_glance_that_runs_out_of_time_never_says_nothing_new(desk):
    desk.upload(A)
    assert glance(desk, seconds=-1) == ["/"]


def test_a_glance_at_a_folder_that_cannot_be_listed_is_an_error(desk):
    desk.upload(A)
    with pytest.raises(CsiError, match="/vendor/basic: cannot be listed"):
        glance(desk, on_command("LIST", sends(b"???\r\n"), only="basic")[0], ("MLSD", "NLST"))
