"""Options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cohortflow.common.home import DEFAULT_HOME, open_home

__all__ = ["DEFAULT_HOME", "HomeOption", "open_home"]

HomeOption = Annotated[
    Path,
    typer.Option("--home", envvar="COHORTFLOW_HOME", metavar="DIR", help="The folder with the settings and the data."),
]
