"""`csi load` and `csi rebuild`."""

import json
import sys
from datetime import date
from pathlib import Path

import click

from csi_pipeline.cli.options import DAY, home_option
from csi_pipeline.cli.stating import stated_options
from csi_pipeline.errors import CsiError
from csi_pipeline.home import Home
from csi_pipeline.spans import ALL_TIME
from csi_pipeline.stated import Stated


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, readable=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as JSON.")
@stated_options
@home_option
def load(home: Home, paths: tuple[Path, ...], as_json: bool, stated: Stated) -> None:
    """Archive files or folders, load them and publish.

    The exit status is 0 only if nothing was refused. Good files load either way.
    What you state of a file stays with it in the archive; `csi inspect` shows the effect beforehand.
    """
    from csi_pipeline.cli.catching_up import for_real_data, load_paths
    from csi_pipeline.cli.summary import result_of

    done = load_paths(for_real_data(home), paths, quiet=as_json, stated=stated)
    if as_json:
        click.echo(json.dumps(vars(result_of(*done))))
    sys.exit(1 if done.has_refusals else 0)


@click.command()
@click.option("--from", "first", type=DAY, help="The first date to make again.")
@click.option("--to", "last", type=DAY, help="The last one. Later days that depend on it follow.")
@home_option
def rebuild(home: Home, first: date | None, last: date | None) -> None:
    """Make the tables again from the archive: all, or some dates."""
    from csi_pipeline.cli.catching_up import catch_up
    from csi_pipeline.cli.summary import say
    from csi_pipeline.health.assessment import assess
    from csi_pipeline.health.problem import Kind
    from csi_pipeline.warehouse.published import open_published

    if not home.has_deliveries:
        raise CsiError(f"The archive in {home.root} is empty. Run `csi load PATH`.")
    if first and last and first > last:
        raise click.UsageError("--from is later than --to.")
    if first or last:
        catch_up(home.create(), rebuild=[str(first or ALL_TIME.first), str(last or ALL_TIME.last)])
    else:
        catch_up(home.create(), from_scratch=True)
    with open_published(home) as db:
        for line in assess(db, home).lines(Kind.REFUSED):
            say(line, err=True)
