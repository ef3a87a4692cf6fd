"""`csi ui` on a home of the first release, with its real daemon, a real FTP server and a real browser."""

import os
from datetime import date

import duckdb
import pytest

from csi_pipeline.demo.vendor_text import zipped
from csi_pipeline_tests.browser import chromium
from csi_pipeline_tests.defs.support import serving, wait_until
from csi_pipeline_tests.ftp_server import ftp_environment, ftp_server
from csi_pipeline_tests.released import released_home
from csi_pipeline_tests.support import CSI, industry_pe_file, rows, trading_days, write_files

pytestmark = pytest.mark.skipif(os.name == "nt", reason="stops the UI by its process group")
OLDER = date(2023, 6, 29)
COUNT = f"SELECT count(*) FROM vendor.industry_pe WHERE trade_date = '{OLDER}'"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A reader holds the file while the daemon fetches a day that is older than any in the home."""
    folder = tmp_path_factory.mktemp("ui")
    home = released_home(folder)
    write_files(
        folder / "server", {f"Vendor/basic/{OLDER:%Y%m%d}csiinduspe.zip": zipped(industry_pe_file(OLDER, 11.0))}
    )
    with (
        duckdb.connect(home.published, read_only=True) as reader,
        ftp_server(folder / "server") as port,
        serving([*CSI, "ui", "--home", home.root], ftp_environment(port)) as ui,
    ):
        wait_until(lambda: rows(home, COUNT) == [(1,)])
        assert reader.execute(COUNT).fetchall() == [(0,)]
        days = trading_days(home, str(OLDER), "2024-12-31")
        wait_until(lambda: ui.partitions() == len(days))
        wait_until(lambda: set(ui.run_statuses()) == {"SUCCESS"})
        yield ui


@pytest.fixture(scope="module")
def page(served):
    with chromium() as browser:
        page = browser.new_page(base_url=served.address)
        page.route(lambda url: not url.startswith(served.address), lambda route: route.abort())
        page.set_default_timeout(120_000)
        yield page


def test_the_partitions_grow_without_a_restart_and_none_is_unsynced(served):
    assert served.unsynced("2024-12-31") == {}
    assert not {"vendor.indices", "market.financials", "derived.financials_known"} & served.not_green().keys()


def test_a_partitions_page_shows_its_row_count(page):
    page.goto(f"/assets/derived/industry_pe_averages?view=partitions&partition={OLDER}")
    assert page.get_by_role("row").filter(has_text="partition_row_count").inner_text().split()[-1] == "4"
    assert page.get_by_text("Unsynced").count() == 0


def test_materialize_all_over_some_days_ends_green(served, page):
    page.goto("/locations/csi_pipeline/jobs/load")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_placeholder("ex: ").fill("[2024-12-25...2024-12-31]")
    page.keyboard.press("Enter")
    page.get_by_role("dialog").get_by_role("button", name="Launch").click()
    assert served.end_of(wait_until(served.backfills)[0]) == "COMPLETED_SUCCESS"
    assert served.unsynced("2024-12-26") == {}
