"""The `csi` command. Dagster and polars are imported only by the commands that need them."""

from csi_pipeline.cli import interrupts

# isort: split
import atexit
import gc
import io
import os
import sys
from typing import Any

import click

from csi_pipeline import __version__
from csi_pipeline.cli import demo, fetch, inspect, loading, portfolio, querying, show, status, ui, verify, withdraw
from csi_pipeline.cli.options import HOME_HELP
from csi_pipeline.errors import CsiError

_TAKE_SQL = {"sql", "export"}
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        # A command makes many objects and little garbage, and its exit frees everything.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that ours need
        for stream in (sys.stdout, sys.stderr):
            # Windows would use its code page for a pipe. A terminal that lacks Chinese must not stop a load.
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
        # On Windows click expands wildcards, which suits `load *.csv` but would alter the % and $ of a query.
        return super().main(*args, **{"windows_expand_args": not _TAKE_SQL & set(sys.argv[1:4]), **options})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (CsiError, OSError) as error:
            if interrupts.was_pressed():
                interrupts.exit_interrupted()
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt:
            click.echo("\nStopped.", err=True)
            ctx.exit(interrupts.INTERRUPTED_STATUS)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--home", type=click.Path(file_okay=False), help=HOME_HELP)
@click.version_option(__version__)
def main(home: str | None) -> None:
    """A warehouse for the daily files of China Securities Index Co. Start with `csi demo`."""


for command in (
    demo.demo,
    loading.load,
    inspect.inspect,
    fetch.fetch,
    ui.ui,
    status.status,
    show.show,
    portfolio.portfolio,
    querying.sql,
    querying.export,
    querying.report,
    withdraw.withdraw,
    verify.verify,
    loading.rebuild,
):
    main.add_command(command)
