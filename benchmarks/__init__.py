"""`timings` take about a minute each and need an idle machine. `studies` take hours, and resume with `--out`."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "tests"), str(ROOT / "examples")]  # for the models with exact answers, and the Go model
