"""Commands that read the published database. Each imports what it needs itself, so that `csi --help` is quick."""

from datetime import date
from pathlib import Path

import click

from csi_pipeline.cli.options import DAY, home_option, home_to_read, sql_text
from csi_pipeline.errors import CsiError
from csi_pipeline.home import Home

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("query")
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="csv and json give every row and digit.",
)
@home_option
def sql(home: Home, query: str, style: str) -> None:
    """Query the warehouse.

    QUERY is DuckDB's SQL, or - to read it from standard input.

    \b
    csi sql "FROM cheapest_industries LIMIT 10"
    csi sql "FROM valuation_percentile('600519', years := 3)"
    csi sql "SELECT schema, name FROM (SHOW ALL TABLES)"
    """
    from csi_pipeline.output.printing import print_query
    from csi_pipeline.warehouse.published import open_published

    with open_published(home_to_read(home)) as db:
        print_query(db, sql_text(query), style)


@click.command()
@click.argument("table_or_query")
@click.option("-o", "--output", type=_FILE, required=True, help="A .csv, .xlsx or .parquet file.")
@home_option
def export(home: Home, table_or_query: str, output: Path) -> None:
    """Write a table or a query's result to a file.

    \b
    csi export cheapest_industries -o cheapest.xlsx
    csi export "FROM index_members('000300')" -o members.csv
    """
    from csi_pipeline.output.export import export as write
    from csi_pipeline.warehouse.published import open_published

    _refuse_own_folders(home, output)
    with open_published(home_to_read(home)) as db:
        count = write(db, sql_text(table_or_query), output)
    click.echo(f"Wrote {count:,} row{'' if count == 1 else 's'} to {output}")


@click.command()
@click.option("--date", "day", type=DAY, help="Show nothing later than this.  [default: the last day loaded]")
@click.option("-o", "--output", type=_FILE, default="report.html", show_default=True, help="The page to write.")
@home_option
def report(home: Home, day: date | None, output: Path) -> None:
    """Write one HTML page with charts, which works offline."""
    from csi_pipeline.report import write_report
    from csi_pipeline.warehouse.published import open_published

    _refuse_own_folders(home, output)
    home = home_to_read(home)
    with open_published(home) as db:
        write_report(db, home, output, day)
    click.echo(f"Wrote {output}; open it in a browser.")


def _refuse_own_folders(home: Home, output: Path) -> None:
    """The archive may hold the only copy of a file, and whatever lands in the drop folder gets loaded."""
    for folder in (home.archive, home.work, home.drop_folder):
        if output.resolve().is_relative_to(folder.resolve()):
            raise CsiError(f"{folder} belongs to the pipeline. Write {output.name} somewhere else.")
