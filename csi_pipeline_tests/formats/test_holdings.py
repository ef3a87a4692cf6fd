import io

import pytest
from xlsxwriter import Workbook

from csi_pipeline.errors import Refused
from csi_pipeline.formats.holdings import read_holdings


def read(text, encoding="utf-8"):
    return [holding[1:] for holding in read_holdings(text.encode(encoding))]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "gbk", "utf-16"])
def test_a_brokers_export_loses_its_title_its_guards_and_its_total(encoding):
    text = (
        "资金股份查询\n币种\t余额\n人民币\t1000\n\n"
        "序号\t证券代码\t证券名称\t可用数量\t股票余额\t最新市值(万元)\t仓位占比(%)\n"
        '1\t="000001"\t虚构银行\t0\t1,200\t1.5\t60\n'
        "2\t'600001\t虚构钢铁\t100\t100\t--\t40\n"
        "合计\t\t\t\t1300\t1.5\t100\n"
    )
    assert read(text, encoding) == [("000001", "虚构银行", 1200, 15000, 60), ("600001", "虚构钢铁", 100, None, 40)]


def test_units_may_stand_in_the_heading_or_the_cell():
    assert read("Name,数量（手）,Market Value,Weight %\n甲,3,2万,5%\n") == [(None, "甲", 300, 20000, 5)]


def workbook(*sheets):
    data = io.BytesIO()
    with Workbook(data) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def test_a_workbook_may_have_notes_but_only_one_list():
    holdings = [("代码", "权重"), (1, 0.25), (600001, 0.75)]
    assert read_holdings(workbook([("说明",)], holdings)) == [
        (2, "1", None, None, None, 0.25),
        (3, "600001", None, None, None, 0.75),
    ]
    with pytest.raises(Refused, match="Sheet1, Sheet2"):
        read_holdings(workbook(holdings, holdings))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("code,price\n600001,3\n", "no heading row"),
        ("code,shares\n", "has no holdings"),
        ("code,shares\n600001,many\n", "line 2, field shares: 'many' is not a number"),
        ("code,shares\n600001,-100\n", "short positions"),
        ("code,shares\n600001,100\n,100\n", "line 3: has an amount, but no code"),
        ("code,weight\n600001,60%\n600002,0.4\n", "with and without %"),
        ("code,value(USD)\n600001,60\n", "unknown unit"),
        ("code;value\n600001;1,250\n", "decimal comma"),
        ("code,value,value\n600001,1,2\n", "two columns"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)
