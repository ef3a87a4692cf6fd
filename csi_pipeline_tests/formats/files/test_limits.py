"""Files built to exhaust the machine are refused quickly, naming the limit."""

import json
import struct
import subprocess
import sys
import time
import zipfile

import pytest

from csi_pipeline_tests.formats.support import (
    DIVISOR_FIELDS,
    DIVISOR_FILE,
    parsed,
    read,
    vendor_file,
    with_part,
    xlsx,
    zip_of,
)

MIB = 2**20
CAPPED_READ = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (768 * 2**20,) * 2)
from csi_pipeline.formats.files.containers import members
from csi_pipeline.formats.recognise import read_member
files = {path.name: members(path.name, path.read_bytes()) for path in pathlib.Path(sys.argv[1]).iterdir()}
print(json.dumps({name: [r.message for m in found for r in read_member(m)] for name, found in files.items()}))
"""


def declaring(size, data):
    """A zip whose directory gives another inflated size for its last member."""
    at = data.rindex(b"PK\1\2") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def nested(depth):
    return zip_of({"inner.zip": nested(depth - 1)} if depth > 1 else {DIVISOR_FILE: vendor_file(DIVISOR_FIELDS)})


@pytest.fixture(scope="module")
def hostile():
    """Each file's bytes, and what its refusal must say."""
    bomb, endless = zip_of({DIVISOR_FILE: b" " * 40 * MIB}), b"9" * 20 * MIB
    piece = zip_of({f"{n}.pdf": b" " * 30 * MIB for n in range(3)})
    sheet = xlsx({"s": [["security", "trade_date", "close"]]})
    far_cell = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    part = "xl/worksheets/sheet1.xml"
    return {
        "bomb.zip": (bomb, "limit of 300 times its size"),
        "huge.zip": (declaring(2**31, bomb), "limit of 1024 MiB"),
        "understated.zip": (declaring(100, bomb), "damaged inside its zip"),
        "pieces.zip": (zip_of({f"{n}.zip": piece for n in range(100)}), "the delivery inflates to more than the limit"),
        "bzip2.zip": (zip_of({"a.txt": "x"}, zipfile.ZIP_BZIP2), "not compressed with deflate"),
        "deep.zip": (nested(50), "limit of 4 deep"),
        "many.zip": (zip_of(dict.fromkeys(map(str, range(20_001)), ""), zipfile.ZIP_STORED), "limit of 20000 members"),
        "up.zip": (zip_of({f"../{DIVISOR_FILE}": "x"}), "leads outside its zip"),
        "up_on_windows.zip": (zip_of({"a\\..\\..\\b.txt": "x"}), "leads outside its zip"),
        "root.zip": (zip_of({"/a.txt": "x"}), "leads outside its zip"),
        "drive.zip": (zip_of({"C:a.txt": "x"}), "leads outside its zip"),
        DIVISOR_FILE: (vendor_file(DIVISOR_FIELDS).encode() + endless, "line 6: the line is longer than the limit"),
        "20240927ashare_perf.txt": (endless, "line 1: the line is longer than the limit of 1 MiB"),
        "20240927nextdayfiles.txt": (b"20240930\n" + b"x" * (MIB + 1) + b"\n", "line 2: the line is longer"),
        "20240927asia_div.txt": (
            vendor_file(DIVISOR_FIELDS, *["20240930|000300|1| |"] * 10**6)[:-9].encode(),
            "cut off",
        ),
        "quotes.csv": (b"security,trade_date,close\n" + endless, "line 2: the line is longer than the limit"),
        "wide.xlsx": (with_part(sheet, part, lambda xml: xml.replace(b"</sheetData>", far_cell)), "50,000,000 cells"),
        "bomb.xlsx": (with_part(sheet, part, lambda xml: xml + b" " * 40 * MIB), "the limit is 300"),
    }


def test_each_is_refused_quickly(hostile):
    for name, (data, cause) in hostile.items():
        start = time.process_time()
        last = read(name, data)[-1]
        assert time.process_time() - start < 5, name
        assert last.status == "refused", name
        assert cause in last.message, name


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this memory cap")
def test_each_is_refused_under_a_memory_cap_and_nothing_is_written(hostile, tmp_path, monkeypatch):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    for name, (data, _) in hostile.items():
        (inputs / name).write_bytes(data)
    for variable in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"):  # each thread's stack counts against the cap
        monkeypatch.setenv(variable, "2")
    run = subprocess.run([sys.executable, "-c", CAPPED_READ, inputs], cwd=inputs, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stderr.decode()
    messages = json.loads(run.stdout)
    for name, (_, cause) in hostile.items():
        assert cause in messages[name][-1], name
    assert {path.name for path in tmp_path.rglob("*")} == {"inputs", *hostile}


def test_files_at_the_limits_are_read():
    assert parsed("a.zip", nested(4)).kind == "div"
    row = "20240930|000300|1|".ljust(MIB, "x")
    assert parsed(DIVISOR_FILE, vendor_file(DIVISOR_FIELDS, row, end="\n")).rows["divisor"].to_list() == [1]
