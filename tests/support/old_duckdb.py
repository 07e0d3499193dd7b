"""The oldest DuckDB client that analysts are promised."""

import json
import subprocess
import sys

_SCRIPT = """
import duckdb, json, sys
assert duckdb.__version__ == "1.2.2"
connection = duckdb.connect(sys.argv[1], read_only=True)
for query in json.load(sys.stdin):
    print(json.dumps(connection.execute(query).fetchall(), default=float), flush=True)
"""


def old_answers(warehouse, queries, folder):
    """The rows of each query in DuckDB 1.2.2, which is installed into `folder`."""
    install = [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", sys.executable, "--target", folder]
    subprocess.run([*install, "duckdb==1.2.2"], check=True)
    command, environment = [sys.executable, "-c", _SCRIPT, warehouse], {"PYTHONPATH": str(folder)}
    old = subprocess.run(command, input=json.dumps(queries), env=environment, capture_output=True, text=True)
    answers = [json.loads(line) for line in old.stdout.splitlines()]
    assert old.returncode == 0, (queries[len(answers)], old.stderr)
    return answers
