import io
import zipfile
from datetime import date

import polars as pl

from csi_pipeline.demo.vendor_text import flag_file, vendor_text, zipped
from csi_pipeline.tables.vendor.indices import DIVISORS
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.tables.vendor.reference import EXCHANGES

DIVISOR_HEADER = b"S1=Effective Date\r\nS2=Index Code\r\nS3=Divisor\r\nS4=Reserve\r\n==========\r\n"


def test_fields_are_ordered_padded_and_blank_when_missing():
    rows = pl.DataFrame(
        {"divisor": [123456789012, None], "index_code": ["000300", "H1"], "effective_date": [date(2024, 9, 2)] * 2}
    )
    assert vendor_text(DIVISORS, rows) == DIVISOR_HEADER + (
        b"20240902|000300    |123456789012|          |\r\n20240902|H1        |            |          |\r\n"
    )


def test_no_rows_give_the_header_alone():
    assert vendor_text(DIVISORS, pl.DataFrame()) == DIVISOR_HEADER
    assert vendor_text(DIVISORS, pl.DataFrame(schema={"divisor": pl.Int64})) == DIVISOR_HEADER


def test_scope_is_its_record_type_and_floats_are_plain_decimals():
    rows = pl.DataFrame({"scope": ["security", "csi", "board"], "pe": [12.7, 0.0001, float("nan")]})
    records = [line.split(b"|") for line in vendor_text(INDUSTRY_PE, rows).splitlines()[34:]]
    assert [(cells[1], cells[5].strip()) for cells in records] == [(b"1", b"12.70"), (b"3", b"0.0001"), (b"4", b"")]


def test_text_is_gb18030_unless_told_otherwise():
    rows = pl.DataFrame({"exchange_name": ["中"]})
    assert b"|\xd6\xd0 " in vendor_text(EXCHANGES, rows)
    assert b"|\xe4\xb8\xad " in vendor_text(EXCHANGES, rows, "utf-8")


def test_a_zip_does_not_depend_on_the_clock():
    archive = zipfile.ZipFile(io.BytesIO(zipped({"a.txt": b"abc"})))
    assert (archive.read("a.txt"), archive.getinfo("a.txt").date_time) == (b"abc", (2024, 12, 31, 19, 30, 0))


def test_a_flag_has_the_specified_widths_and_an_upper_case_md5():
    cells = flag_file("bv250102.txt", b"abc", 7).decode().split("|")[:7]
    assert [len(cell) for cell in cells] == [60, 16, 8, 6, 12, 64, 64]
    md5_of_abc = "900150983CD24FB0D6963F7D28E17F72"
    assert [cell.strip() for cell in cells] == ["bv250102.txt", "3", "20241231", "193000", "7", md5_of_abc, ""]
