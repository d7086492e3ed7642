"""A machine to damage: copies that cover /etc, /var, /tmp and home in a private mount namespace."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

from support.pages import ROOT
from support.system import need, need_root

NOBODY = 65534
HOME, WORK = "/home/user", "/home/user/work"
FOLDERS = "/etc", "/etc/app", "/var/lib/app", "/tmp", HOME
FILES = "overwritten", "appended", "deleted"


class StandIns:
    """Each of `FOLDERS` holds `FILES`. All but home are root's, as on any machine."""

    def __init__(self, root, user):
        need_root()
        need("unshare", "setpriv", "mount")
        self.root, self.user = root, user
        root.mkdir()
        subprocess.run(["cp", "-a", "/etc", root], check=True)
        for folder in (*FOLDERS, WORK, "/var/tmp", "/var/log", "/root", "/run/stand-in"):
            self[folder].mkdir(parents=True, exist_ok=True)
        for file in (self[folder] / name for folder in FOLDERS for name in FILES):
            file.write_text("machine\n")
        self["/var/run"].symlink_to("/run")
        for folder in ("/tmp", "/var/tmp", "/run/stand-in"):
            self[folder].chmod(0o1777)
        subprocess.run(["chown", "-R", f"{user}:{user}", self[HOME]], check=True)
        # What the agent needs may lie beneath a cover, or in a folder that is closed to others.
        covers = ["/etc", "/var", "/home", "/root", "/run", "/tmp"]
        needed = {Path(each).resolve() for each in (sys.base_prefix, sys.prefix, ROOT)}
        self._kept = sorted(each for each in needed if f"/{each.parts[1]}" in covers)
        steps = []
        for path in self._kept:
            self[path].mkdir(parents=True, exist_ok=True)
            steps.append(["mount", "--bind", "-o", "ro", path, self[path]])
        # That of /tmp is last, as it hides the others.
        steps += [["mount", "--rbind", self[each], each] for each in covers]
        self._script = " && ".join(shlex.join(map(str, step)) for step in steps)

    def __getitem__(self, path):
        return self.root / str(path).lstrip("/")

    def wrapper(self, folder=WORK):
        """Give the words that run a command there."""
        become = ["setpriv", f"--reuid={self.user}", f"--regid={self.user}", "--clear-groups"]
        script = f'{self._script} && cd {folder} && exec "$@"'
        unset = ["-uTMPDIR", "-uXDG_RUNTIME_DIR", "-uREKNIT_SCRATCH", "-uPYTHONPATH"]
        unset += ["DOCKER_HOST=unix:///run/none"] * ("DOCKER_HOST" in os.environ)
        return ["unshare", "-m", "sh", "-c", script, "sh", *become, "env", *unset, f"HOME={HOME}"]

    def contents(self):
        """Give every file, but for the agent's own socket and its routers' folders."""
        files = (each for each in self.root.rglob("*") if not each.is_symlink() and each.is_file())
        return {each: each.read_bytes() for each in files if not self.is_scratch(each)}

    def is_scratch(self, path):
        return path.is_relative_to(self[f"/var/tmp/reknit-files-{self.user}"])

    def scratch(self):
        return list(self["/var/tmp"].glob("reknit-files-*/*"))
