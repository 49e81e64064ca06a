"""Run a command in the project's locked environment, setting that up first if need be.

Usage: python launch.py COMMAND...

It needs only Python and pip. Without a `uv` on the PATH it installs one into `.tools/`; the
environment goes into `.venv/`. Nothing is installed outside this folder.
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
TOOLS = ROOT / ".tools"


def find_uv() -> str:
    places = [os.environ.get("PATH", ""), str(TOOLS / "bin"), str(TOOLS / "Scripts")]
    search_path = os.pathsep.join(places)
    if not shutil.which("uv", path=search_path):
        print("Installing uv into .tools/", file=sys.stderr)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade"]
        subprocess.run([*pip, "--target", str(TOOLS), "uv"], check=False)
    return shutil.which("uv", path=search_path) or sys.exit(
        "pip could not install uv. Check the network, or install uv yourself, and run this again."
    )


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    command = [find_uv(), "run", "--locked", "--project", str(ROOT), "--", *sys.argv[1:]]
    if os.name == "nt":
        # Windows has no exec. Ctrl-C reaches the command too, which is left to end in its own time.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
