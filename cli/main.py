"""The entry point, and the register of commands."""

import os
import sys

import typer

from cohortflow.cli.init import init
from cohortflow.cli.inspect import inspect
from cohortflow.common.errors import USER_ERRORS, UsageError

app = typer.Typer(
    help="A demographic warehouse with checked data and stochastic population forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(init)
app.command()(inspect)


def main() -> None:
    """Run a command. What the user can mend ends in one message and an exit status, never in a traceback."""
    try:
        app()
    except USER_ERRORS as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader, such as `head`, has had enough


@app.callback()
def _cohortflow() -> None:
    pass
