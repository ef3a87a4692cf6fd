import json
from datetime import date
from itertools import pairwise

import dagster as dg
import pytest

from csi_pipeline.defs.partitions import trading_days as partitions_of
from csi_pipeline.flow import runner
from csi_pipeline.warehouse.writer import connect_directly
from csi_pipeline_tests.defs.support import run
from csi_pipeline_tests.support import archive, industry_pe_file, load, perf_file, rows, trading_days, webhook

AVERAGES = dg.AssetKey(["derived", "industry_pe_averages"])
DAYS = [date(2024, 9, 26), date(2024, 9, 27), date(2024, 10, 8)]
FILES = {name: data for day in DAYS for name, data in industry_pe_file(day, float(day.day)).items()}


def test_partitions_are_the_trading_days_from_the_exchanges_first(home):
    keys = partitions_of(home.calendar).get_partition_keys()
    assert keys[0] == "1990-12-19"
    assert [key for key in keys if "2024-09-27" <= key <= "2024-10-09"] == [
        "2024-09-27",
        "2024-09-30",
        "2024-10-08",
        "2024-10-09",
    ]
    assert keys == [str(day) for day in trading_days(home, keys[0], keys[-1])]


def test_the_graph_runs_from_the_archive_to_the_derived_tables_with_descriptions_and_columns(defs):
    dg.Definitions.validate_loadable(defs)
    specs = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
    chain = ["raw/archive", "parsed/csiinduspe", "vendor/industry_pe", "derived/industry_pe_averages", "report/daily"]
    for upstream, downstream in pairwise(chain):
        assert upstream in [dep.asset_key.to_user_string() for dep in specs[downstream].deps]
    assert all(spec.description for spec in specs.values())
    assert "avg_1y" in [column.name for column in specs[chain[3]].metadata["dagster/column_schema"].columns]


@pytest.mark.parametrize(
    ("options", "mended"),
    [
        ({"partition_key": "2024-09-27"}, [0.0, 27.0, 0.0]),
        (
            {
                "tags": {
                    "dagster/asset_partition_range_start": "2024-09-27",
                    "dagster/asset_partition_range_end": "2024-10-08",
                }
            },
            [0.0, 27.0, 8.0],
        ),
    ],
)
def test_one_asset_is_made_again_for_a_day_or_a_range_and_published(home, instance, options, mended):
    load(home, FILES)
    with connect_directly(home.warehouse) as db:
        db.execute("UPDATE derived.industry_pe_averages SET value = 0")
    assert run(home, instance, asset_selection=[AVERAGES], **options).success
    assert rows(home, "SELECT value FROM derived.industry_pe_averages WHERE measure = 'pe' ORDER BY trade_date") == [
        (value,) for value in mended
    ]


def test_checks_warn_with_the_offending_rows_and_do_not_fail_the_run(home, instance):
    archive(home, FILES | perf_file(DAYS[0], {"<b>**X**": -1.0}))
    result = run(home, instance)
    failed = {check.check_name: check for check in result.get_asset_check_evaluations() if not check.passed}
    assert result.success and set(failed) == {"no_trading_day_is_missing", "prices_are_consistent"}
    assert {check.severity for check in failed.values()} == {dg.AssetCheckSeverity.WARN}
    assert [row.data for row in failed["no_trading_day_is_missing"].metadata["rows"].records] == [
        {"feed": "industry_pe", "trade_date": "2024-09-30"}
    ]
    assert failed["prices_are_consistent"].metadata["rows"].records[0].data["index_code"] == "<B>**X**"


def test_a_failed_run_calls_the_webhook(home, instance, monkeypatch):
    monkeypatch.setattr(runner, "run", lambda *_, **__: 1 / 0)
    with webhook() as (url, bodies):
        monkeypatch.setenv("CSI_WEBHOOK_URL", url)
        assert not run(home, instance, raise_on_error=False).success
    [[line]] = [json.loads(body)["problems"] for body in bodies]
    assert line.startswith("A run failed: division by zero")


def test_stock_storage_can_be_chosen(home, tmp_path):
    archive(home, FILES)
    with dg.DagsterInstance.local_temp(str(tmp_path), {"telemetry": {"enabled": False}}) as stock:
        assert run(home, stock).success
        assert stock.get_materialized_partitions(AVERAGES) == set(map(str, DAYS))
