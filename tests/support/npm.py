"""Packages from npm, for the tests that need them."""

import shutil
import subprocess

from tests.support.postgres import missing


def install(folder):
    """Install what the folder's lock file names, unless that has been done."""
    if not (shutil.which("node") and shutil.which("npm")):
        missing(f"Node and npm were not found, so the tests in {folder.name} did not run")
    wanted, installed = folder / "package-lock.json", folder / "node_modules/installed-from.json"
    if not installed.exists() or installed.read_bytes() != wanted.read_bytes():
        command = ["npm", "ci", "--prefer-offline", "--no-audit", "--no-fund"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, done.stdout + done.stderr
        shutil.copy(wanted, installed)
