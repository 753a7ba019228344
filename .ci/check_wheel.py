"""Installs the built wheel outside the checkout, read-only, then runs a preset and fetches the page from it."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).parents[1]


def install(folder: Path) -> Path:
    """The wheel alone goes into the folder; its dependencies come from this environment."""
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True, capture_output=True
    )
    site, wheel = folder / "site", next(folder.glob("*.whl"))
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, wheel], check=True
    )
    for path in (site, *site.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    return site


def fetch_page(port: int) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(120):
        try:
            return str(direct.open(f"http://127.0.0.1:{port}/", timeout=60).read().decode())
        except urllib.error.HTTPError:
            raise
        except OSError:
            time.sleep(0.5)
    raise TimeoutError("stopwise-dashboard did not answer within a minute")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, socket.socket() as probe:
        site = install(Path(scratch))
        installed = set(site.rglob("*"))
        os.chdir(scratch)
        os.environ |= {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
        where = "import stopwise, stopwise_dashboard; print(stopwise.__file__, stopwise_dashboard.__file__)"
        assert subprocess.check_output([sys.executable, "-c", where], text=True).count(str(site)) == 2

        command = [site / "bin" / "stopwise", "run", "--preset", "fixed-levels", "--until-ess", "2000"]
        mu = json.loads(subprocess.check_output([*command, "--out", "run.nc", "--json"]))["parameters"]["mu"]
        assert abs(mu["mean"] - 1.1437) < 4 * mu["sd"] / mu["ess_bulk"] ** 0.5, mu

        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        command = [site / "bin" / "stopwise-dashboard", "--port", str(port)]
        with subprocess.Popen(command, start_new_session=True) as server:
            try:
                assert "stopwise" in fetch_page(port)
            finally:
                os.killpg(server.pid, signal.SIGTERM)  # with the processes that compile for it
        # Permissions don't stop root, so look for writes as well.
        assert set(site.rglob("*")) == installed
    print("The wheel runs a preset and serves the page.")


if __name__ == "__main__":
    main()
