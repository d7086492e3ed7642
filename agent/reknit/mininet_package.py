"""Finds the package `mininet`, which is Containernet's name too."""

import importlib.util
import sys
import traceback
from pathlib import Path

from reknit.errors import WrongState

INSTALL_GUIDE = "https://github.com/containernet/containernet#installation"
_DEBIAN = Path("/usr/lib/python3/dist-packages/mininet/__init__.py")


def find_mininet() -> None:
    """Make `mininet` importable, from the path or else from Debian's package."""
    if "mininet" in sys.modules or importlib.util.find_spec("mininet"):
        return
    spec = importlib.util.spec_from_file_location("mininet", _DEBIAN) if _DEBIAN.exists() else None
    if spec is None:
        raise WrongState(f"neither Containernet nor Mininet is installed; see {INSTALL_GUIDE}")
    sys.modules["mininet"] = importlib.util.module_from_spec(spec)


def import_failure(error: Exception) -> str:
    """Say what failed inside the package, where, and what usually mends that."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [each for each in frames if not each.filename.startswith("<")][-1]
    problem = f"{last.filename}:{last.lineno}: {type(error).__name__}: {error}"
    missing = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
    if missing in ("docker", "iptc", "distutils", "pkg_resources"):
        problem += "; run pip install '.[containernet]' in Reknit's folder"
    elif "iptc" in Path(last.filename).parts:
        problem += "; python-iptables needs the system's package iptables"
    return f"the package mininet cannot be imported: {problem}"
