import re
from datetime import date
from pathlib import Path

import pytest

from csi_pipeline import CsiError
from csi_pipeline.definitions import table
from csi_pipeline_tests.support import industry_pe_file, load

PAGE = Path(__file__).parents[1] / "docs" / "dagster.md"


def test_the_manuals_own_asset_gets_a_tables_partition(home, monkeypatch):
    load(home, industry_pe_file(date(2024, 9, 26), 9.0, code="20") | industry_pe_file(date(2024, 9, 27), 10.0))
    monkeypatch.setenv("CSI_HOME", str(home.root))
    [example] = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, theirs := {})
    job = theirs["defs"].resolve_implicit_global_asset_job_def()
    found = [job.execute_in_process(partition_key=day) for day in ("2024-09-26", "2024-09-27")]
    assert [result.output_for_node("dearest_industry") for result in found] == ["20", "10"]


def test_an_unknown_table_is_refused():
    with pytest.raises(CsiError, match="No asset is the table"):
        table("derived.averages")
