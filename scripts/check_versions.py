"""Run the notebooks and the tests on Colab's library versions, and on the lowest that we support.

    python scripts/check_versions.py [--only colab|lowest] [-- PYTEST ARGUMENTS]

Each environment is built once, under runs/environments, from python3.13 or python3.11.
"""

import argparse
import configparser
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = {"colab": "python3.13", "lowest": "python3.11"}
# What Colab has installed before a notebook runs. Its own JAX is these versions, with CUDA.
COLAB = ["jax==0.11.1", "jaxlib==0.11.1", "flax==0.11.2", "numba==0.61.2", "numpy==2.1.3"]


class Environment:
    """A virtual environment, whose commands see nothing of the one that runs this script."""

    def __init__(self, folder: Path, python: str) -> None:
        if not (folder / "bin" / "python").exists():
            subprocess.run([python, "-m", "venv", folder], check=True)
        self.bin = folder / "bin"
        self.variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self.variables |= {
            "PATH": f"{self.bin}{os.pathsep}{os.environ['PATH']}",
            "MULTIPUSH_CACHE": str(folder / "cache"),
            "MULTIPUSH_SMALL": "1",
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        }

    def run(self, command: str, *arguments: str | Path, folder: Path = ROOT) -> None:
        print("+", command, *arguments, flush=True)
        subprocess.run([self.bin / command, *arguments], cwd=folder, env=self.variables, check=True)

    def pip(self, verb: str, *arguments: str | Path) -> None:
        self.run("pip", verb, "--quiet", *arguments, folder=self.bin)

    def require(self, pins: list[str]) -> None:
        """Exit unless the pinned versions are the installed ones."""
        listing = [self.bin / "pip", "list", "--format", "freeze"]
        installed = subprocess.check_output(listing, env=self.variables, text=True).split()
        if replaced := set(pins) - set(installed):
            sys.exit(f"Installing MultiPush replaced {', '.join(sorted(replaced))}")


def lowest_versions() -> list[str]:
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    bounds = dict(re.findall(r"^([\w-]+)>=([\d.]+)", setup["options"]["install_requires"], re.M))
    return [f"{name}=={version}" for name, version in (bounds | {"jaxlib": bounds["jax"]}).items()]


def check(name: str, environment: Environment, tests: list[str]) -> None:
    """As a user would: upload a wheel beside the notebooks, and let their first cell install it."""
    pins = COLAB if name == "colab" else lowest_versions()
    environment.pip("uninstall", "--yes", "multipush")
    environment.pip("install", *pins, "ipykernel", "nbclient")
    with tempfile.TemporaryDirectory() as scratch:
        uploads = Path(shutil.copytree(ROOT / "notebooks", Path(scratch, "uploads")))
        environment.pip("wheel", "--no-deps", "--wheel-dir", uploads, copy_of_source(Path(scratch)))
        for notebook in sorted(uploads.glob("*.ipynb")):
            environment.run("jupyter-execute", notebook.name, folder=uploads)
        environment.require(COLAB if name == "colab" else [p for p in pins if p.startswith("jax")])
        [wheel] = uploads.glob("*.whl")
        environment.pip("install", f"{wheel}[test]", *pins)
    environment.run("pytest", *(tests or ["--numprocesses", "2", "--dist", "loadfile"]))


def copy_of_source(scratch: Path) -> Path:
    """Building in the checkout would leave files there, and pick up those of earlier builds."""
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "build", "runs", "*.egg-info")
    return Path(shutil.copytree(ROOT, scratch / "source", ignore=unwanted))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=PYTHONS)
    parser.add_argument("--folder", type=Path, default=ROOT / "runs" / "environments")
    for name, python in PYTHONS.items():
        parser.add_argument(f"--{name}-python", default=python, metavar="PATH")
    parser.add_argument("tests", nargs="*", help="arguments for pytest; by default it runs all")
    arguments = parser.parse_args()
    failed = []
    for name in [arguments.only] if arguments.only else PYTHONS:
        python, folder = getattr(arguments, f"{name}_python"), arguments.folder.resolve() / name
        if not (folder.exists() or shutil.which(python)):
            sys.exit(f"There is no {python}. Install it, or give its path as --{name}-python.")
        try:
            check(name, Environment(folder, python), arguments.tests)
        except subprocess.CalledProcessError:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
