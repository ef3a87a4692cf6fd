"""What the workbooks of CSI's website add to a load, beside a loop that only has xlrd read their cells."""

import io
import zipfile
from datetime import date

import pytest
import xlrd

from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline_tests import support
from csi_pipeline_tests.bench import made_up
from csi_pipeline_tests.bench.loads import measure_load, new_home, profile
from csi_pipeline_tests.bench.measure import NOTES, apart, measure, reference_inputs, show


def with_xlrd(paths):
    def stock_rows(path):
        packed = zipfile.ZipFile(path)
        book = xlrd.open_workbook(file_contents=packed.read(packed.namelist()[0]), logfile=io.StringIO())
        return [[sheet.row_values(at) for at in range(sheet.nrows)] for sheet in book.sheets()][-1]

    def ratios(header, *rows):
        """Only these are kept, since holding every row would slow the loop down."""
        column = header.index("个股静态市盈率")
        return [row[column] for row in rows]

    def sums(days):
        return [sum(float(cell) for cell in cells if cell.strip("- ")) for cells in days]

    return lambda: [ratios(*stock_rows(path)) for path in paths], sums


def _write(folder, count):
    folder.mkdir()
    for day in Home(folder.parent / "calendar").calendar.days(Span(date(2024, 1, 2), date(2024, 6, 30)))[:count]:
        (folder / f"csi{day:%Y%m%d}.zip").write_bytes(made_up.valuation_workbook(day))


def run(folder):
    count, inputs = max(round(66 * made_up.SCALE), 10), reference_inputs("website_averages")
    what = "real" if inputs else "made-up"
    if not inputs:
        apart(_write, inputs := folder / "workbooks", count)
    first, *others = sorted(inputs.glob("*.zip"))[:count]
    # A load of one workbook has all that any load has: Dagster, a new home, publishing and the report.
    least = min(measure_load(new_home(folder / f"one_workbook{n}"), first).seconds for n in range(2))
    homes = [new_home(folder / f"all_workbooks{n}") for n in range(2)]
    load = min((measure_load(home, first, *others) for home in homes), key=lambda load: load.seconds)
    baseline = measure(with_xlrd, others, repeats=2)
    query = """SELECT sum(pe)::DOUBLE FROM vendor.industry_pe WHERE scope = 'security'
        GROUP BY trade_date ORDER BY trade_date"""
    assert [total for (total,) in support.rows(homes[0], query)][1:] == pytest.approx(baseline.result, rel=1e-9)
    assert load.seconds > least, "the machine is too busy to tell what the workbooks add"
    added = load._replace(seconds=load.seconds - least)
    show(f"What {len(others)} more {what} workbooks add to a load", added, "an xlrd loop", baseline, within=1)
    NOTES.append(profile(f"The load of {count} workbooks", load))
