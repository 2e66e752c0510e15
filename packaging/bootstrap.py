"""Set up mcdesk in a checkout, on a machine that has only Python, and start it.

    python3 packaging/bootstrap.py [ARGUMENTS]        the window, or any other mcdesk command
    python3 packaging/bootstrap.py test [ARGUMENTS]   the tests, with pytest's arguments
    python3 packaging/bootstrap.py lint               ruff, mypy and import-linter
    python3 packaging/bootstrap.py package            this system's installers, into dist/

Python packages go into .venv. On Debian and Ubuntu, missing system packages come from apt.
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")

LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything checks
        sys.exit("mcdesk needs Python 3.11 or newer.")
    command = arguments[0] if arguments else ""
    install_package(command if command in ("test", "lint", "package") else "")
    if command == "lint":
        calls = ([str(SCRIPTS / tool), *options] for tool, *options in LINTERS)
        return max(subprocess.call(call, cwd=ROOT) != 0 for call in calls)
    if command == "package":
        return subprocess.call([PYTHON, str(ROOT / "packaging" / "build.py"), *arguments[1:]])
    if command != "run":
        install_qt_libraries(PYTHON)
    if command == "test":
        return subprocess.call([PYTHON, "-m", "pytest", *arguments[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "mcdesk", *arguments])


def install_package(extra: str) -> None:
    """Does nothing, and needs no network, while pyproject.toml is as it was last time."""
    stamp = VENV / f"installed-{extra or 'app'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing mcdesk's Python packages into .venv ...", flush=True)
    if not shutil.which("pip", path=SCRIPTS):
        if importlib.util.find_spec("ensurepip") is None:  # Debian packages it apart
            apt_install([f"python{sys.version_info.major}.{sys.version_info.minor}-venv"])
        subprocess.check_call([sys.executable, "-m", "venv", str(VENV)])
    target = f".[{extra}]" if extra else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.check_call([*pip, "--editable", target], cwd=ROOT)
    for done in {stamp, VENV / "installed-app"}:
        done.write_text(wanted)


def install_qt_libraries(python: str) -> None:
    if sys.platform == "linux" and shutil.which("apt-get"):
        # Run as a script, this prints the Debian packages that are missing.
        checker = ROOT / "mcdesk" / "gui" / "system_libraries.py"
        if missing := subprocess.check_output([python, "-I", str(checker)], text=True).split():
            apt_install(missing)


def apt_install(packages: list[str]) -> None:
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    if not all(map(shutil.which, [*sudo, "apt-get"])):
        sys.exit(f"Ask an administrator to install these packages: {' '.join(packages)}")
    print(f"Installing system packages: {' '.join(packages)}", flush=True)
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.call([*apt, "update"])  # one stale source need not stop the install
    subprocess.check_call([*apt, "install", "--yes", "--no-install-recommends", *packages])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError as error:
        sys.exit(f"Set-up stopped, as this command failed: {' '.join(error.cmd)}")
    except KeyboardInterrupt:
        sys.exit(130)
