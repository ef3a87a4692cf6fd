"""Commands that answer without SQL. Each imports what it needs itself, so that `csi --help` is quick."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import click

from csi_pipeline.cli.options import DAY, home_option, home_to_read
from csi_pipeline.cli.querying import BENCHMARK_OPTION, FILE, portfolio_in, refuse_own_folders
from csi_pipeline.home import Home

_DATE_OPTION = click.option("--date", "day", type=DAY, help="Use nothing later.  [default: the last day loaded]")
_YEARS_OPTION = click.option(
    "--years", type=click.FloatRange(0.1, 100), help="Of history for a percentile.  [default: 5]"
)


@click.command()
@click.argument("name_or_code", nargs=-1, required=True)
@_DATE_OPTION
@_YEARS_OPTION
@home_option
def show(home: Home, name_or_code: tuple[str, ...], day: date | None, years: float | None) -> None:
    """Show the valuation and risk of a stock, index, industry or board.

    \b
    csi show 沪深300
    csi show 600519 --years 10
    csi show index:000001
    """
    from csi_pipeline.output.records import asking
    from csi_pipeline.output.screens.show import screen
    from csi_pipeline.warehouse.published import open_published

    home = home_to_read(home)
    with open_published(home) as db, asking(db):
        _print(home, screen(db, home.calendar, " ".join(name_or_code), day, years))


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@BENCHMARK_OPTION
@_DATE_OPTION
@_YEARS_OPTION
@click.option("-o", "--output", type=FILE, help="Also write the report, with this portfolio in it, to this page.")
@home_option
def portfolio(
    home: Home, file: Path, benchmark: str | None, day: date | None, years: float | None, output: Path | None
) -> None:
    """Show the valuation, risk and industry weights of your holdings.

    FILE is CSV or a workbook, with a column of codes or names and one of shares, values or weights. It is only read:
    nothing of it is kept in the warehouse.
    """
    from csi_pipeline.output.screens.portfolio import screen
    from csi_pipeline.warehouse.published import open_published

    if output:
        refuse_own_folders(home, output)
    home = home_to_read(home)
    with open_published(home) as db:
        answer = portfolio_in(file, db, home, benchmark, day, years)
        _print(home, screen(answer))
        if output:
            from csi_pipeline.report import write_report

            write_report(db, home, output, day, portfolio=answer)
            click.echo(f"Wrote {output}; open it in a browser.")


def _print(home: Home, lines: Iterable[str]) -> None:
    from csi_pipeline.output.terminal import harmless

    click.echo("\n".join(map(harmless, [*lines, *(["", "The data is made up."] if home.is_demo else [])])))
