"""Whatever the order, packing and repeats of deliveries, the tables are those of one clean load."""

import random
import shutil
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from csi_pipeline.delivery.archive import Archive
from csi_pipeline.demo.vendor_text import flag_file, vendor_text, zipped
from csi_pipeline.flow import refresh, runner
from csi_pipeline.flow.runner import RunRequest
from csi_pipeline.flow.up_to_date import is_up_to_date
from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline.steps import inputs
from csi_pipeline.tables.vendor.bonds import BOND_VALUATIONS
from csi_pipeline.tables.vendor.indices import CLOSE_WEIGHTS, CORPORATE_ACTIONS, INDEX_PERF_BACKTESTED
from csi_pipeline.tables.vendor.reference import CSRC_INDUSTRIES
from csi_pipeline_tests.support import (
    archive,
    assert_same_tables,
    industry_pe_file,
    load,
    perf_file,
    rows,
    trading_days,
)

DAY = date(2024, 9, 27)
STATUSES = "SELECT file_name, status FROM meta.source_files WHERE status <> 'flag' ORDER BY delivery, path"


def weights(members, day=DAY):
    records = [
        {"effective_date": day, "index_code": "000300", "constituent_code": code, "weight": w}
        for code, w in members.items()
    ]
    return vendor_text(CLOSE_WEIGHTS, pl.DataFrame(records))


def events(day):
    record = {
        "effective_date": date(2024, 10, 9),
        "index_code": "000300",
        "constituent_code": "600000.SHH",
        "dividend": 0.3,
    }
    return {f"{day:%Y%m%d}ashare_cafuture.txt": vendor_text(CORPORATE_ACTIONS, pl.DataFrame([record]))}


@pytest.mark.parametrize("seed", [1, 2])
def test_any_order_of_deliveries_gives_the_same_tables(home, tmp_path, seed):
    chance, final, drafts = random.Random(seed), {}, {}
    for n, day in enumerate(trading_days(home, "2024-08-20", "2024-10-10")):
        quotes = f"security,trade_date,close,prev_close,total_shares\n600000,{day},{10 + n},{9 + n},100\n"
        final |= industry_pe_file(day, 10.0 + n) | perf_file(day, {"000300": 3000.0 + n}) | events(day)
        final[f"quotes_{day}.csv"] = quotes.encode()
        if chance.random() < 0.2:
            drafts |= industry_pe_file(day, 99.0) | perf_file(day, {"000300": 1.0, "withdrawn": 1.0})
    load(clean := Home(tmp_path / "clean").create(), final)

    load(home, drafts)
    names = chance.sample(list(final), len(final)) + chance.sample(list(final), 20)
    for part in range(3):
        loose, packed = names[part::6], names[part + 3 :: 6]
        bundle = zipped({f"{name}.zip": zipped({name: final[name]}) for name in packed})
        load(home, {name: final[name] for name in loose} | {f"bundle{part}.zip": bundle})
    assert rows(home, "SELECT count(*) FROM derived.industry_pe_averages WHERE avg_1m IS NOT NULL") > [(0,)]
    assert_same_tables(home, clean)


def test_a_correction_replaces_the_day_and_recomputes_its_windows_and_both_versions_stay(home):
    days = trading_days(home, "2024-06-03", "2024-07-31")
    load(home, {name: data for day in days for name, data in industry_pe_file(day, 10.0).items()})
    filled = load(home, industry_pe_file(date(2024, 7, 1), 33.0))
    # July 2024 has 23 trading days: (22 * 10 + 33) / 23 = 11.
    assert rows(
        home, "SELECT avg_1m FROM derived.industry_pe_averages WHERE measure = 'pe' AND trade_date = '2024-07-31'"
    ) == [(11.0,)]
    assert list(filled["vendor.industry_pe"]) == [date(2024, 7, 1)]
    assert list(filled["derived.industry_pe_averages"]) == trading_days(home, "2024-07-01", "2024-07-31")
    versions = rows(
        home, "SELECT status, archive_path FROM meta.source_files WHERE file_date = '2024-07-01' ORDER BY delivery"
    )
    assert [(status, b"33.0" in (home.root / path).read_bytes()) for status, path in versions] == [
        ("superseded", False),
        ("loaded", True),
    ]


@pytest.mark.usefixtures("only_input_tables")
def test_a_damaged_file_after_a_good_one_leaves_the_good_rows_and_other_files_load(home):
    [(name, good)] = perf_file(DAY, {"000300": 3703.68}).items()
    load(home, {name: good})
    load(home, {name: good.replace(b"3703.68", b"37O3.68")} | industry_pe_file(DAY, 10.0), may_refuse=True)
    assert rows(home, "SELECT close::DOUBLE FROM vendor.index_perf") == [(3703.68,)]
    assert rows(home, "SELECT count(*) FROM vendor.industry_pe") == [(1,)]
    [(message,)] = rows(home, "SELECT message FROM meta.source_files WHERE status = 'refused'")
    assert message.startswith("line 28, field S6 (Close): '37O3.68")
    assert len(Archive(home.archive).deliveries()) == 3


@pytest.mark.usefixtures("only_input_tables")
def test_a_row_leads_to_its_line_in_the_archived_file(home):
    load(home, perf_file(DAY, {"000300": 1.0, "000905": 2.0}))
    [(path, line)] = rows(
        home,
        "SELECT archive_path, source_line FROM vendor.index_perf JOIN meta.source_files USING (source_id) "
        "WHERE close = 2",
    )
    assert b"000905" in (home.root / path).read_bytes().splitlines()[line - 1]


@pytest.mark.parametrize("order", [("basic", "plus"), ("plus", "basic")])
@pytest.mark.usefixtures("only_input_tables")
def test_the_plus_folders_weights_win_over_basics_of_the_same_name(home, order):
    files = {"basic": weights({"600000.SHH": 60.0, "600001.SHH": 40.0}), "plus": weights({"600000.SHH": 100.0})}
    for folder in order:
        load(home, {f"Vendor/{folder}/20240927ashare_closeweight.txt": files[folder]})
    assert rows(home, "SELECT constituent_code, weight::DOUBLE FROM vendor.close_weights") == [("600000.SHH", 100.0)]


@pytest.mark.usefixtures("only_input_tables")
def test_market_files_fill_each_others_columns_and_the_later_one_wins(home):
    load(home, {"a.csv": "security,trade_date,close,volume\n600000,2024-09-27,10,500\n"})
    load(home, {"b.csv": "security,trade_date,close,total_shares\n600000,2024-09-27,11,7\n"})
    assert rows(home, "SELECT close, volume, total_shares FROM market.quotes") == [(11.0, 500, 7)]


def test_a_withdrawn_file_gives_way_to_what_it_replaced_until_it_is_taken_off_the_list(home):
    header = "security,trade_date,close\n"
    load(home, industry_pe_file(DAY, 10.0) | {"a.csv": f"{header}600000,{DAY},10\n"})
    load(home, industry_pe_file(DAY, 99.0) | {"b.csv": f"{header}600000,{DAY},99\n600001,{DAY},99\n"})
    mistakes = [source_id for (source_id,) in rows(home, "SELECT source_id FROM meta.source_files WHERE delivery > 2")]
    figures = "SELECT pe::DOUBLE FROM vendor.industry_pe UNION ALL SELECT close FROM derived.stock_days"
    for withdrawn, expected in ((mistakes, [10, 10]), ([], [99, 99, 99])):
        (home.root / "csi.toml").write_text(f"withdrawn = {withdrawn}")
        for request in (None, RunRequest(from_scratch=True)):
            load(home, {}, request=request)
            assert [figure for (figure,) in rows(home, figures)] == expected


def test_reference_files_keep_each_days_snapshot(home):
    for day, division in ((date(2024, 3, 1), "66"), (DAY, "67")):
        record = {"effective_date": day, "security": "600000.SHH", "section_code": "J", "division_code": division}
        load(
            home,
            {
                f"{day:%Y%m%d}others.zip": zipped(
                    {"csrcindustry.txt": vendor_text(CSRC_INDUSTRIES, pl.DataFrame([record])), "公告.pdf": b"%PDF"}
                )
            },
        )
    assert rows(home, "SELECT valid_from, industry_code FROM derived.industry_history ORDER BY 1") == [
        (date(2024, 3, 1), "J66"),
        (DAY, "J67"),
    ]
    assert rows(home, "SELECT file_name FROM meta.source_files WHERE status = 'notice'") == [("公告.pdf",)] * 2


@pytest.mark.usefixtures("only_input_tables")
def test_a_holidays_rows_keep_their_date_and_belong_to_the_partition_before(home):
    filled = load(home, perf_file(date(2024, 10, 3), {"H11100": 1.0}, system="asia"))
    assert filled["vendor.index_perf"] == {date(2024, 9, 30): 1}
    assert rows(home, "SELECT trade_date FROM vendor.index_perf") == [(date(2024, 10, 3),)]


def satellite(price):
    data = vendor_text(BOND_VALUATIONS, pl.DataFrame([{"trade_date": DAY, "shh_code": "019001", "full_price": price}]))
    return {"bv240930.txt": data}, {"bv240930.flg": flag_file("bv240930.txt", data, 1)}


@pytest.mark.usefixtures("only_input_tables")
def test_a_satellite_file_and_its_correction_each_wait_for_their_own_flag(home):
    seen = []
    for files in (*satellite(100.5), *satellite(101.5)):
        load(home, files, may_refuse=True)
        seen.append(
            (
                rows(home, "SELECT full_price::DOUBLE FROM vendor.bond_valuations"),
                [status for _, status in rows(home, STATUSES)],
            )
        )
    assert seen == [
        ([], ["waiting"]),
        ([(100.5,)], ["loaded"]),
        ([(100.5,)], ["loaded", "waiting"]),
        ([(101.5,)], ["superseded", "loaded"]),
    ]


@pytest.mark.usefixtures("only_input_tables")
def test_a_satellite_file_that_fails_its_flag_is_refused(home):
    load(home, satellite(100.5)[0] | satellite(101.5)[1], may_refuse=True)
    assert rows(home, STATUSES) == [("bv240930.txt", "refused")]


def test_everything_outside_the_archive_can_be_lost(home, tmp_path):
    load(home, satellite(100.5)[0] | industry_pe_file(DAY, 9.0))
    load(home, satellite(100.5)[1] | industry_pe_file(DAY, 10.0) | events(DAY))
    shutil.copytree(home.archive, tmp_path / "restored" / "archive")
    load(restored := Home(tmp_path / "restored").create(), {})
    assert rows(restored, STATUSES) == rows(home, STATUSES)
    assert_same_tables(home, restored)


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(b"PAR1")])
@pytest.mark.usefixtures("only_input_tables")
def test_a_lost_parsed_frame_is_made_again(home, damage):
    load(home, industry_pe_file(DAY, 10.0))
    damage(next(home.parsed.rglob("*.parquet")))
    load(home, {}, request=RunRequest(frozenset({"vendor.industry_pe"}), Span(DAY, DAY)))
    assert rows(home, "SELECT pe::DOUBLE FROM vendor.industry_pe") == [(10.0,)]


@pytest.mark.usefixtures("only_input_tables")
def test_a_file_too_large_for_one_chunk_loads_completely(home, monkeypatch):
    monkeypatch.setattr(inputs, "_ROWS_AT_ONCE", 5)
    days = trading_days(home, "2024-09-01", "2024-09-30")
    load(home, {"rates.csv": "date,daily_rate\n" + "".join(f"{day},0.0001\n" for day in days)})
    assert rows(home, "SELECT date FROM market.risk_free ORDER BY 1") == [(day,) for day in days]


def test_a_changed_setting_recomputes_only_what_uses_it(home):
    days = trading_days(home, "2023-01-01", "2024-02-01")
    closes = pl.DataFrame(
        [{"trade_date": day, "index_code": "000905", "close": 100.0 + n % 7} for n, day in enumerate(days)]
    )
    load(home, {"000905trackedbackperf.txt": vendor_text(INDEX_PERF_BACKTESTED, closes)})
    (home.root / "csi.toml").write_text('benchmarks = ["000905"]')
    assert not is_up_to_date(Home(home.root))
    assert set(load(home, {})) == {"derived.benchmark_returns", "derived.index_betas", "report.daily"}
    assert rows(home, "SELECT count(*), round(min(beta), 9) FROM derived.index_betas") == [(len(days) - 250, 1.0)]


@pytest.mark.parametrize("failing", [1, 2, 3])
def test_a_chunk_that_cannot_be_written_fails_its_table_and_the_next_run_finishes_it(home, monkeypatch, failing):
    days = [date(2022, 6, 1), date(2023, 6, 1), date(2024, 6, 3)]
    for day in days:
        archive(home, industry_pe_file(day, float(day.year)))
    check = refresh.run_checks

    def fail_in_one_chunk(db, table, chunk):
        if chunk.first <= days[failing - 1] <= chunk.last:
            raise ValueError("made up")
        check(db, table, chunk)

    with monkeypatch.context() as patch:
        patch.setattr(refresh, "STEPS", [replace(step, chunk_rows=0) for step in inputs.STEPS])
        patch.setattr(refresh, "run_checks", fail_in_one_chunk)
        assert runner.run(home).failed == {"vendor.industry_pe": "ValueError: made up"}
    stored = "SELECT pe FROM vendor.industry_pe ORDER BY pe"
    assert rows(home, stored) == [(2022,), (2023,)][: failing - 1]
    load(home, {})
    assert rows(home, stored) == [(2022,), (2023,), (2024,)]


def test_a_failing_step_holds_back_only_itself_and_the_next_run_finishes_it(home, monkeypatch):
    broken = [
        replace(step, compute=lambda *_: 1 / 0) if step.table.short_name == "industry_pe_averages" else step
        for step in refresh.STEPS
    ]
    archive(home, industry_pe_file(DAY, 10.0))
    with monkeypatch.context() as patch:
        patch.setattr(refresh, "STEPS", broken)
        assert list(runner.run(home).failed) == ["derived.industry_pe_averages"]
    assert rows(home, "SELECT count(*) FROM vendor.industry_pe") == [(1,)] and not is_up_to_date(home)
    assert load(home, {})["derived.industry_pe_averages"] == {DAY: 4}
    assert is_up_to_date(home) and rows(home, "FROM meta.stale") == []
