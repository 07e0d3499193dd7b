"""Options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cohortflow.common.home import Home

DEFAULT_HOME = Path("cohortflow-home")

HomeOption = Annotated[
    Path,
    typer.Option("--home", envvar="COHORTFLOW_HOME", metavar="DIR", help="The folder with the settings and the data."),
]


def open_home(path: Path) -> Home:
    """The home at `path`, made on first use."""
    return Home(path.expanduser().resolve()).create()
