"""Paste a command line into a real shell."""

import shutil
import subprocess

import pytest
from support import WINDOWS

NATIVE = "cmd" if WINDOWS else "sh"
_POWERSHELL = ["pwsh", "-NoProfile", "-NonInteractive", "-Command"]


def shell(line, folder, name=NATIVE, program=None):
    """What it prints. `pwsh-legacy` passes arguments on as Windows PowerShell 5.1 does."""
    for needed in (program or line.split()[0], name.partition("-")[0]):
        if not shutil.which(needed):
            pytest.skip(f"{needed} is not installed")
    command = {
        "sh": ["sh", "-c", line],
        "cmd": f'cmd /s /c "{line}"',
        "pwsh": [*_POWERSHELL, line],
        "pwsh-legacy": [*_POWERSHELL, f"$PSNativeCommandArgumentPassing = 'Legacy'\n{line}"],
    }[name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
