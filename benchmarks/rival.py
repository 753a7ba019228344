"""PMMH on the first example against the `particles` package, which needs numpy < 2 and so gets its own environment."""

import json
import subprocess
import venv
from pathlib import Path

import numpy as np
import platformdirs
from arviz_stats.base import array_stats
from measure import report

import stopwise

ITERATIONS = 4000


def rival_python() -> Path:
    folder = Path(platformdirs.user_cache_dir("stopwise")) / "particles-environment"
    if not (folder / "pyvenv.cfg").exists():
        venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", "particles==0.4"], check=True, capture_output=True)
    return python


def main() -> None:
    command = [rival_python(), Path(__file__).with_name("particles_model.py"), str(ITERATIONS)]
    rival = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    ours = stopwise.run(stopwise.preset("fixed-levels").replace(chain={"chains": 1, "warmup": 0}), threads=1)
    runs = [(ours.draws("mu"), ours.seconds), (np.array([rival["draws"]]), rival["seconds"])]
    speeds = [draws.size / seconds for draws, seconds in runs]
    yields = [float(array_stats.ess(draws, chain_axis=0, draw_axis=1)) / seconds for draws, seconds in runs]
    means = " and ".join(f"{draws.mean():.3f}" for draws, _ in runs)
    note = f"{speeds[0]:,.0f} against {speeds[1]:,.0f}; posterior means {means}"
    report("iterations a second / particles package", speeds[0] / speeds[1], at_least=20, note=note)
    note = f"{yields[0]:,.0f} against {yields[1]:,.0f}"
    report("effective samples a second / particles package", yields[0] / yields[1], note=note)


if __name__ == "__main__":
    main()
