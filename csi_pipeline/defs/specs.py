"""What the UI shows of each asset, from the table declarations."""

from collections.abc import Iterable, Iterator

import dagster as dg

from csi_pipeline.steps import STEPS
from csi_pipeline.tables import INPUT_TABLES
from csi_pipeline.tables.kinds import KINDS
from csi_pipeline.tables.model import Table
from csi_pipeline.warehouse import ledger

_REPORTED = (
    *("derived.industry_pe_averages", "derived.cninfo_industry_pe_averages", "derived.index_betas"),
    *("derived.industry_betas", "derived.stock_styles", "vendor.bond_curves"),
)


def key_of(node: str) -> dg.AssetKey:
    return dg.AssetKey(node.split("."))


def node_of(key: dg.AssetKey) -> str:
    return ".".join(key.path)


def asset_specs() -> Iterator[dg.AssetSpec]:
    yield _spec(ledger.ARCHIVE, "Every delivered file, byte for byte. Materialising a day verifies its files.", "file")
    for kind, table in KINDS.items():
        about = (
            f"The {kind} files as typed frames, kept as Parquet. {table.english} Materialising a day parses it again."
        )
        yield _spec(ledger.parsed_node(kind), about, "polars", [ledger.ARCHIVE], **_columns(table))
    for step in STEPS:
        table = step.table
        parsed = [ledger.parsed_node(kind) for kind in KINDS if KINDS[kind] == table] if table in INPUT_TABLES else []
        upstream = parsed + [source.name for source in step.inputs]
        yield _spec(
            table.name, table.comment, "duckdb", upstream, **_columns(table), **{"dagster/table_name": table.name}
        )
    yield _spec(
        ledger.REPORT, "report.html in the home folder: one page of charts, as of the latest day.", "plotly", _REPORTED
    )


def _spec(node: str, description: str, kind: str, upstream: Iterable[str] = (), **metadata: object) -> dg.AssetSpec:
    return dg.AssetSpec(
        key_of(node),
        deps=map(key_of, upstream),
        description=description,
        group_name=node.partition(".")[0],
        kinds={kind},
        metadata=metadata,
        skippable=True,
    )


def _columns(table: Table) -> dict[str, dg.TableSchema]:
    columns = [dg.TableColumn(column.name, column.type, column.comment) for column in table.columns]
    return {"dagster/column_schema": dg.TableSchema(columns)}
