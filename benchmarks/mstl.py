"""The peer of the speed benchmarks: statsforecast's MSTL(24, 168).

statsforecast needs an older pandas than Caudal, so it runs in an environment of its own, which is
made on first use in `$CAUDAL_PEER_VENV`, else in `.venv-peer`. This file is also what runs there.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

REQUIREMENT = "statsforecast==2.1.1"
HISTORY_HOURS = 30 * 168
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Peer(NamedTuple):
    forecasts: NDArray[np.float64]
    """(series, 168)."""
    cpu_seconds: NDArray[np.float64]
    """Of each series' fit and forecast, on one thread, without imports or warming up."""


def mstl(flows: NDArray[np.float64]) -> Peer:
    """Forecast a week from the last 30 weeks of (series, hours)."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "flows.npy"), Path(folder, "made.npz")
        np.save(given, [without_gaps(flow[-HISTORY_HOURS:]) for flow in flows])
        # -I keeps this folder's modules and PYTHONPATH out of the peer's way.
        command = [_peer_python(), "-I", Path(__file__), given, made]
        subprocess.run(command, check=True, env=os.environ | _ONE_THREAD)
        with np.load(made) as results:
            return Peer(results["forecasts"], results["cpu_seconds"])


def without_gaps(flow: NDArray[np.float64]) -> NDArray[np.float64]:
    """MSTL takes no gaps: each gets the reading of a week before, else a straight line."""
    filled = flow.copy()
    for hour in np.flatnonzero(np.isnan(flow[168:])) + 168:
        filled[hour] = filled[hour - 168]
    known = np.flatnonzero(np.isfinite(filled))
    return np.interp(np.arange(len(filled)), known, filled[known])


def _peer_python() -> Path:
    folder = Path(os.environ.get("CAUDAL_PEER_VENV", Path(__file__).parents[1] / ".venv-peer"))
    python, mark = folder / "bin" / "python", folder / "requirement.txt"
    if not (mark.exists() and mark.read_text() == REQUIREMENT):
        print(f"Installing {REQUIREMENT} in {folder}…", file=sys.stderr)
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
        pip = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
        subprocess.run([*pip, "--quiet", REQUIREMENT], check=True)
        mark.write_text(REQUIREMENT)
    return python


def _as_the_peer(given: str, made: str) -> None:
    from statsforecast.models import MSTL

    flows, forecasts, seconds = np.load(given), [], []
    MSTL([24, 168]).forecast(flows[0, -3 * 168 :], 168)
    for flow in flows:
        started = time.process_time()
        forecasts.append(MSTL([24, 168]).forecast(flow, 168)["mean"])
        seconds.append(time.process_time() - started)
    np.savez(made, forecasts=forecasts, cpu_seconds=seconds)


if __name__ == "__main__":
    _as_the_peer(*sys.argv[1:])
