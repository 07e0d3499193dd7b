"""`cohortflow simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.running import run_flow
from cohortflow.cli.terminal import print_table, say
from cohortflow.common.home import Home

_DIGITS = {
    "population": 1,
    "births": 1,
    "deaths": 1,
    "old_age_dependency": 4,
    "aggregate_fertility": 4,
    "cohort_life_expectancy": 2,
}


def simulate(
    file: Annotated[Path, typer.Argument(help="A TOML file that describes the population.", show_default=False)],
    histories: Annotated[
        Path | None, typer.Option(metavar="FILE.parquet", help="Also write every life's events to this file.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="By default all cores. The results do not depend on it.")
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Simulate a population person by person, and store the results in `simulations`."""
    from cohortflow.steps.simulation.files import describe
    from cohortflow.steps.simulation.histories import check_destination
    from cohortflow.steps.simulation.plan import check_simulation

    description = describe(file)
    check_simulation(description)
    if histories:
        check_destination(histories)
    place, target = open_home(home), histories and str(histories.absolute())
    if not run_flow(place, "simulate.simulate", file=str(file.absolute()), histories=target, threads=threads):
        raise typer.Exit(1)
    _print_summary(place, description.settings.name)
    say(f"All years and groups are in the view `simulations`, where name = '{description.settings.name}'.")


def _print_summary(home: Home, name: str) -> None:
    from cohortflow.sql.statements import query
    from cohortflow.sql.warehouse import reading

    with reading(home.warehouse) as connection:
        found = connection.execute(query("simulation.summary"), {"name": name, "indicators": list(_DIGITS)}).fetchall()
    columns = ["indicator", "year", "mean", "sd", "equations"]
    if any(share for *_, share, _ in found):
        columns += ["systematic share", "break-even size"]
    rows = []
    for indicator, year, *figures in found:
        styles = [*[f",.{_DIGITS[indicator]}f"] * 3, ".0%", ",.0f"]
        texts = ["" if figure is None else format(figure, style) for figure, style in zip(figures, styles, strict=True)]
        rows.append([indicator, year, *texts][: len(columns)])
    print_table(columns, rows, right=columns[1:])
