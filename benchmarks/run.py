"""Runs every benchmark, each in a process of its own. Use an otherwise idle machine."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    scripts = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in ("run", "timing")]
    failed = []
    for script in scripts:
        print(f"\n== {script.stem}", flush=True)
        if subprocess.run([sys.executable, script]).returncode:
            failed.append(script.stem)
    sys.exit(f"These failed or missed their target: {', '.join(failed)}" if failed else 0)
