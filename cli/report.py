"""`cohortflow report`."""

import typer

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.terminal import say


def report(home: HomeOption = DEFAULT_HOME) -> None:
    """Bring the offline HTML report up to date, and print its path.

    Every run does this too. Only the pages whose results have changed are written.
    """
    from cohortflow.reports.html.site import write_report

    outcome = write_report(open_home(home))
    for problem in outcome.problems:
        say(f"error: {problem}")
    say(f"{len(outcome.written)} country page(s) written, {len(outcome.unchanged)} up to date.")
    print(outcome.index)
    raise typer.Exit(1 if outcome.problems else 0)
