import json
import re

import pytest
from click.testing import CliRunner

from csi_pipeline.cli import main
from csi_pipeline_tests.support import rows


@pytest.fixture
def csi(demo_home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words, **more: CliRunner().invoke(main, [*words, "--home", str(demo_home.root)], **more)


def test_sql_reads_a_query_from_standard_input(csi):
    result = csi("sql", "-", "--format", "json", input="SELECT name FROM lookup.boards WHERE code = 'BK0005'")
    assert json.loads(result.stdout) == [{"name": "创业板"}]


def test_sql_changes_nothing_and_says_why(csi):
    result = csi("sql", "DELETE FROM lookup.boards")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "another database" in result.stderr


def test_export_says_how_many_rows_it_wrote(csi, tmp_path):
    assert csi("export", "lookup.boards", "-o", "boards.csv").stdout == "Wrote 6 rows to boards.csv\n"
    assert len((tmp_path / "boards.csv").read_bytes().splitlines()) == 7


def test_export_keeps_out_of_the_archive(csi, demo_home):
    result = csi("export", "lookup.boards", "-o", str(demo_home.archive / "boards.csv"))
    assert "belongs to the pipeline" in result.stderr
    assert not (demo_home.archive / "boards.csv").exists()


def test_report_takes_a_date(csi, tmp_path):
    assert csi("report", "--date", "2024-06-28").exit_code == 0
    assert "CSI report 2024-06-28</title>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_sql_explains_an_empty_answer_beside_its_output(csi):
    result = csi("sql", "FROM valuation_percentile('虚构大盆')", "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)) == (0, [])
    assert "Did you mean 虚构大盘 000300" in result.stderr


@pytest.mark.parametrize("typed", ["虚构银行A", "虚构小盘", "csi:4010", "J66", "创业板"])
def test_show_answers_for_every_kind_of_thing(csi, typed):
    output = csi("show", typed).stdout
    assert "Valuation on 2024-12-31" in output and ("Risk, over 250" in output) == (typed != "创业板")


def test_a_portfolio_of_an_indexs_weights_is_that_index_and_is_not_kept(csi, demo_home, tmp_path):
    def kept():
        return {path: path.stat().st_mtime_ns for path in (demo_home.published, *demo_home.archive.rglob("*"))}

    before = kept()
    csi("export", "SELECT name, weight FROM index_weights('000300')", "-o", "mine.xlsx")
    [(pe,)] = rows(
        demo_home, "SELECT arg_max(pe_ttm, trade_date) FROM derived.index_valuations WHERE index_code = '000300'"
    )
    output = " ".join(csi("portfolio", "mine.xlsx", "-o", "mine.html").stdout.split())
    assert f"P/E, TTM {pe:.2f}" in output
    assert set(re.findall(r"[-+]\d+\.\d\b", output)) <= {"+0.0", "-0.0"} and "large value" in output
    assert "today's weights" in output and 'id="portfolio"' in (tmp_path / "mine.html").read_text(encoding="utf-8")
    assert kept() == before and 'id="portfolio"' not in demo_home.report.read_text(encoding="utf-8")


def test_a_portfolio_lists_what_it_could_not_price_and_refuses_an_unknown_benchmark(csi, tmp_path):
    (tmp_path / "mine.csv").write_text("名称,数量\n虚构银行A,100\n虚构银航B,100\n", encoding="gbk")
    assert re.search("Line 3, 虚构银航B: no loaded stock .* 虚构银行B", csi("portfolio", "mine.csv").stdout)
    result = csi("portfolio", "mine.csv", "--benchmark", "虚构小")
    assert result.exit_code == 1 and "Did you mean 虚构小盘" in result.stderr
