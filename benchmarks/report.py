"""The HTML report of 20 made-up populations, beside the refresh that computed what it shows."""

import shutil
import tempfile
from pathlib import Path

from timing import COMMAND, cost, cpu_seconds

from cohortflow.common.home import Home, open_home
from cohortflow.reports.html.site import write_report
from cohortflow.sources.sample import write_sample

POPULATIONS = 20


def from_nothing(home: Home) -> None:
    shutil.rmtree(home.reports / "countries")
    write_report(home)


def main(folder: Path) -> None:
    (files := folder / "files").mkdir()
    write_sample(files, populations=POPULATIONS)
    home = open_home(folder / "home")
    refresh = cost(COMMAND, "refresh", "--offline", files, "--home", home.root).seconds
    shutil.rmtree(home.reports / "countries")
    command = cost(COMMAND, "report", "--home", home.root).seconds
    full, quiet = cpu_seconds(lambda: from_nothing(home), 3), cpu_seconds(lambda: write_report(home), 5)
    size = max(page.stat().st_size for page in home.reports.glob("countries/*"))
    print(
        f"`cohortflow report` from nothing: {command:.1f} s, {command / refresh:.1%} of the refresh's {refresh:.0f} s"
    )
    print(f"a page: {full / POPULATIONS:.2f} CPU s (target 0.2), at most {size / 1e3:.0f} kB")
    print(f"no change: {quiet:.2f} CPU s for them all, {quiet / full:.0%} of writing them")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
