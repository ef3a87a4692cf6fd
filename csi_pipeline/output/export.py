"""Writing a table or a query's result to a file."""

import re
from pathlib import Path

from csi_pipeline.output.lines import csv_header, csv_lines
from csi_pipeline.output.results import Result, run_query
from csi_pipeline.output.targets import check_target, open_output
from csi_pipeline.warehouse.schema import Connection, sql_literal

_TABLE_OR_CALL = re.compile(r'(?!(select|from|values|with)\b)[\w."]+(\(.*\))?', re.IGNORECASE | re.DOTALL)


def export(db: Connection, table_or_query: str, path: Path) -> int:
    """Write every row or nothing, in the format of the file's suffix. Returns the number of rows."""
    writers = {".csv": _write_csv, ".xlsx": _write_xlsx, ".parquet": _write_parquet}
    check_target(db, path, tuple(writers))
    text = table_or_query.strip().rstrip(";")
    sql = f"FROM {text}" if _TABLE_OR_CALL.fullmatch(text) else table_or_query
    with run_query(db, sql) as result, open_output(path) as scratch:
        return writers[path.suffix.lower()](result, scratch)


def _write_csv(result: Result, path: Path) -> int:
    count = 0
    # Without the byte order mark, Excel reads UTF-8 in the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.write(csv_header(result, for_spreadsheet=True) + "\r\n")
        for lines in csv_lines(result, for_spreadsheet=True):
            file.write("\r\n".join([*lines, ""]))
            count += len(lines)
    return count


def _write_xlsx(result: Result, path: Path) -> int:
    from csi_pipeline.output.workbook import write_workbook

    return write_workbook(result, path)


def _write_parquet(result: Result, path: Path) -> int:
    names = ('"' + name.replace('"', '""') + '"' for name in result.names)
    # A sum of integers is a HUGEINT, which DuckDB would write as an inexact double.
    values = (f"{column}::DECIMAL(38, 0)" if kind.endswith("hugeint") else column for column, kind in result.columns)
    query = f"SELECT {', '.join(map(' AS '.join, zip(values, names, strict=True)))} FROM {result.view}"
    copy = f"COPY ({query}) TO {sql_literal(str(path))} (FORMAT parquet, COMPRESSION zstd)"
    return result.db.execute(copy).fetchall()[0][0]
