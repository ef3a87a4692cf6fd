import pytest

from csi_pipeline_tests.formats.support import refusal, xlsx


@pytest.mark.parametrize(
    ("name", "data", "what"),
    [
        ("a.csv", ",exchange,cal_date,is_open\n0,SSE,20240101,0\n", "a trading calendar"),
        ("a.csv", "calendar_date,is_trading_day\n2024-01-01,0\n", "a trading calendar"),
        ("a.csv", "ts_code,trade_date,adj_factor\n600000.SH,20240927,2\n", "Tushare's adjustment factors"),
        ("a.csv", "Stkcd,Trdmnt,Mclsprc\n1,2024-09,2\n", "CSMAR's monthly bars"),
        ("a.xlsx", xlsx({"s": [["上市公司行业平均市盈率统计表"], ["行业编码", "公司数量"], ["A", 4]]}), "cninfo's own"),
        ("000300weightnextday.xls", b"any", "next-day weights"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_no_table_takes_is_named_for_what_it_is(name, data, what):
    assert what in refusal(name, data)
