"""CPU time of reading, as ratios to baselines measured in the same run. Needs COHORTFLOW_REAL_DATA."""

import io
import subprocess
import sys

import pandas as pd
from timing import cpu_seconds, real_data

from cohortflow.transforms.reading import read_file

REPEATS = 3


def python(code: str, *arguments: str) -> None:
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    panel = real_data() / "panel"
    files = {path.name: path.read_bytes() for path in sorted(panel.glob("*.txt"))}
    ours = cpu_seconds(lambda: [read_file(name, content) for name, content in files.items()], REPEATS)
    split = {"sep": r"\s+", "skiprows": 2, "na_values": ".", "dtype": {"Year": str, "Age": str}}
    peer = cpu_seconds(lambda: [pd.read_csv(io.BytesIO(content), **split) for content in files.values()], REPEATS)
    megabytes = sum(map(len, files.values())) / 1e6
    print(f"{len(files)} files, {megabytes:.0f} MB: {ours:.2f} s, {ours / peer:.1f} x splitting them with pandas")

    command = "from cohortflow.cli.main import main; main()"
    ours = cpu_seconds(lambda: python(command, "inspect", str(panel / "DNK.Deaths_1x1.txt")), REPEATS)
    peer = cpu_seconds(lambda: python("import duckdb, polars"), REPEATS)
    print(f"inspect on Danish deaths: {ours:.2f} s, {ours / peer:.1f} x importing DuckDB and Polars")


if __name__ == "__main__":
    main()
