"""`cohortflow status`."""

import re
from itertools import groupby

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.terminal import print_table
from cohortflow.common.text import terminal_text

_WAYS_OUT = (
    "To end a quarantine, give a mended file to `cohortflow refresh`; or take the bad one out of use with "
    "`cohortflow withdraw`; or, if the data are right, run `cohortflow accept COUNTRY --reason TEXT`."
)


def status(home: HomeOption = DEFAULT_HOME) -> None:
    """Show how fresh each country is, what is quarantined and what is missing."""
    from cohortflow.sql.statements import query
    from cohortflow.sql.warehouse import reading

    place = open_home(home)
    if not place.warehouse.exists():
        print(f"Nothing has been published in {place.root}. Run `cohortflow refresh` or `cohortflow demo`.")
        return
    with reading(place.warehouse) as warehouse:
        run_id, command, finished, outcome, _, message = warehouse.execute(query("summary.last_run")).fetchall()[0]
        countries = warehouse.execute(query("summary.countries")).fetchall()
        remarks = warehouse.execute(query("summary.remarks")).fetchall()

    print(f"Run {run_id} ({command}) ended {finished:%Y-%m-%d %H:%M} UTC: {outcome}")
    print("".join(f"  {terminal_text(line)}\n" for line in message.splitlines()))
    columns = ("country", "state", "mortality to", "fertility to", "population to", "warnings", "computed in run")
    print_table(columns, countries)
    # Countries with the same remarks share them, or thirty that lack mortality would fill the screen.
    alike: dict[tuple[str, ...], list[str]] = {}
    for country, own in groupby(sorted(remarks), key=lambda row: row[0]):
        lines = tuple(re.sub(rf" (of|for) {country}\b", "", row[2]) if country else row[2] for row in own)
        alike.setdefault(lines, []).append(country or "All countries")
    for lines, names in sorted(alike.items(), key=lambda item: len(item[1])):
        print(f"\n{', '.join(names)}", *(f"  {terminal_text(line)}" for line in lines), sep="\n")
    if any(row[1] == "quarantined" for row in countries):
        print(f"\n{_WAYS_OUT}")
