"""CPU time of reading, as ratios to baselines measured in the same run. Needs COHORTFLOW_REAL_DATA."""

import io
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from cohortflow.transforms.reading import read_file

REPEATS = 3


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of a few runs, this process and its children together."""

    def clock() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    def once() -> float:
        start = clock()
        work()
        return clock() - start

    return min(once() for _ in range(REPEATS))


def python(code: str, *arguments: str) -> None:
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    panel = Path(os.environ["COHORTFLOW_REAL_DATA"]) / "panel"
    files = {path.name: path.read_bytes() for path in sorted(panel.glob("*.txt"))}
    ours = cpu_seconds(lambda: [read_file(name, content) for name, content in files.items()])
    split = {"sep": r"\s+", "skiprows": 2, "na_values": ".", "dtype": {"Year": str, "Age": str}}
    peer = cpu_seconds(lambda: [pd.read_csv(io.BytesIO(content), **split) for content in files.values()])
    megabytes = sum(map(len, files.values())) / 1e6
    print(f"{len(files)} files, {megabytes:.0f} MB: {ours:.2f} s, {ours / peer:.1f} x splitting them with pandas")

    command = "from cohortflow.cli.main import main; main()"
    ours = cpu_seconds(lambda: python(command, "inspect", str(panel / "DNK.Deaths_1x1.txt")))
    peer = cpu_seconds(lambda: python("import duckdb, polars"))
    print(f"inspect on Danish deaths: {ours:.2f} s, {ours / peer:.1f} x importing DuckDB and Polars")


if __name__ == "__main__":
    main()
