"""The contract on what plugins import also covers modules that do not exist yet."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.pages import ROOT


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("from reknit.model import Snapshot", "KEPT"),
        ("from reknit import brand_new", "BROKEN"),
        ("from reknit import Client", "BROKEN"),
    ],
)
def test_a_plugin_may_import_only_the_plugin_api(tmp_path, line, verdict):
    files = {"reknit/model.py": "", "reknit/brand_new.py": "", "reknit_plugins/mine.py": line}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).with_name("__init__.py").touch()
        (tmp_path / name).write_text(text)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    command += ["--config", ROOT / "pyproject.toml", "--contract", "plugin-api"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert f"Plugins use only the public plugin API {verdict}" in done.stdout
