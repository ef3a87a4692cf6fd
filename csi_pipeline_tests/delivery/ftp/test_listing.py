import pytest

from csi_pipeline.delivery.ftp.listing import Entry, _list_entry
from csi_pipeline.errors import CsiError
from csi_pipeline_tests.delivery.ftp.support import A, on_command, sends


@pytest.mark.parametrize(
    ("line", "entry"),
    [
        ("drwxr-xr-x    2 14       50           4096 Sep 27 10:00 Vendor", Entry("Vendor", True)),
        (
            "-rw-r--r--    1 0        0            2024 Sep 27 10:00 a b.txt",
            Entry("a b.txt", False, 2024, "Sep 27 10:00"),
        ),
        ("-rw-r--r--    1 may      14           2024 Sep  7  2023 a.txt", Entry("a.txt", False, 2024, "Sep  7  2023")),
        ("-rw-r--r--+ 1 ftp 12 Sep 27 10:00 5 May 10 2024", Entry("5 May 10 2024", False, 12, "Sep 27 10:00")),
        ("-rw-r--r-- 1 ftp ftp 12 2024-09-27 10:00 a.txt", Entry("a.txt", False, 12, "2024-09-27 10:00")),
        ("-rw-r--r-- 1 0 0 12 9\xd4\xc2 27 10:00 a.txt", Entry("a.txt", False, 12, "9\xd4\xc2 27 10:00")),
        ("lrwxrwxrwx 1 0 0 9 Sep 27 10:00 basic -> /srv/b", Entry("basic")),
        ("total 8", None),
    ],
)
def test_a_line_of_list_is_read_whatever_its_owner_and_its_dates(line, entry):
    assert _list_entry(line) == entry


@pytest.mark.parametrize("command", ["MLSD", "LIST"])
def test_a_listing_that_is_not_understood_gives_way_to_the_next_command(desk, command):
    desk.upload(A)
    behaviour, _ = on_command(command, sends(b"A.TXT;1  4/8  27-SEP-2024\r\n"), 99)
    assert desk.poll(behaviour, {"MLSD"} - {command}).kept == [A]


def test_a_listing_that_no_command_makes_clear_is_an_error(desk):
    desk.upload(A)
    with pytest.raises(CsiError, match=r'cannot list its files.*LIST: the line "VENDOR.DIR;1" is not understood'):
        desk.poll(on_command("LIST", sends(b"VENDOR.DIR;1\r\n"), 99)[0], ("MLSD", "NLST"))


@pytest.mark.parametrize(("names", "cause"), [(b"", "names nothing"), (b"A.TXT;1  4/8\r\n", "gives no size")])
def test_names_that_do_not_bear_out_a_listing_are_an_error(desk, names, cause):
    class Odd(on_command("LIST", sends(b"???\r\n"), 99, only="basic")[0]):
        def ftp_NLST(self, path):
            self.push_dtp_data(names, cmd="NLST")

    desk.upload(A)
    [error] = desk.poll(Odd, ("MLSD",)).errors
    assert cause in error


def test_an_account_without_any_of_csis_folders_is_an_error_and_an_empty_one_is_not(desk):
    assert desk.poll().errors == []
    desk.upload("/pub/basic/a.txt")
    [error] = desk.poll().errors
    assert "none of CSI's folders" in error and "'pub'" in error


def test_no_files_found_is_an_empty_folder(desk):
    (desk.root / "basic").mkdir()
    behaviour, uses = on_command("MLSD", lambda handler, _: handler.respond("550 No files found."), only="basic")
    assert (desk.poll(behaviour).errors, len(uses)) == ([], 1)
