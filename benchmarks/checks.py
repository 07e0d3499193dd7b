"""CPU time of validating each country of the panel and writing its Data Docs page, against reading its files.

Run it with COHORTFLOW_REAL_DATA naming the folder of real provider files.
"""

import statistics
import tempfile
from pathlib import Path

from timing import cpu_seconds, real_data, timed

from cohortflow.expectations.data_docs import write_data_docs
from cohortflow.expectations.validation import validate
from cohortflow.settings.data import DataSettings
from cohortflow.transforms.harmonise.country import harmonise
from cohortflow.transforms.reading import read_file


def seconds(panel: Path, country: str, docs: Path) -> tuple[float, float]:
    """CPU seconds to read and harmonise a country, and to check it."""

    def read() -> tuple:
        files = sorted(panel.glob(f"{country}.*"))
        extracts = [extract for path in files for extract in read_file(path.name, path.read_bytes()).extracts]
        return extracts, harmonise(extracts, DataSettings())

    data, reading = timed(read)
    return reading, cpu_seconds(lambda: write_data_docs(docs, [validate(country, *data)]))


def main() -> None:
    panel = real_data() / "panel"
    countries = sorted({path.name.partition(".")[0] for path in panel.glob("*.txt")})
    with tempfile.TemporaryDirectory() as docs:
        seconds(panel, countries[0], Path(docs))  # pays for the imports
        reading, checking = zip(*(seconds(panel, country, Path(docs)) for country in countries), strict=True)
    print(f"Checks and Data Docs, CPU s a country: mean {statistics.mean(checking):.2f}, most {max(checking):.2f}")
    print(f"That is {sum(checking) / sum(reading):.1f} times the cost of reading and harmonising the same files")


if __name__ == "__main__":
    main()
