"""Tells whether the user docs, or the examples that they link to, show a Python name."""

import re

FOR_DEVELOPERS = ("architecture.md", "contributing.md")
_OF_UNNAMED_CLASSES = ("RepairBudget.damage", "RepairBudget.restores", "VirtualLink.bandwidth_bps")
"""The docs show these on a plugin's arguments, and never name the class."""


def _linked_programs(page):
    for link in re.findall(r"\]\(([^)#]*examples/[^)#]*)", page.read_text()):
        target = page.parent / link
        yield from (file for file in (target, *target.rglob("*")) if file.suffix == ".py")


class ShownNames:
    def __init__(self, root):
        pages = [root / "README.md", *root.glob("docs/**/*.md")]
        pages = [page for page in pages if page.name not in FOR_DEVELOPERS]
        programs = [file.read_text() for page in pages for file in _linked_programs(page)]
        self._spans = []
        for text in (page.read_text() for page in pages):
            programs += re.findall(r"```(?:python|sh)\n(.*?)```", text, re.S)
            prose = re.sub(r"```.*?```", "", text, flags=re.S)
            self._spans.append(_words(" ".join(re.findall(r"`([^`]+)`", prose))))
        self._programs = "\n".join(programs)

    def __contains__(self, name):
        """Take a name within its module, such as `Draft` or `Draft.route`."""
        if name in _OF_UNNAMED_CLASSES:
            return True
        owner, _, member = name.removesuffix(".__init__").partition(".")
        if not member:
            imported = re.search(rf"(import .*|reknit[.\w]*\.)\b{owner}\b", self._programs)
            return bool(imported) or any(owner in page for page in self._spans)
        used = re.search(rf"\.{member}\b|\b{member}=", self._programs)
        is_described = any({owner, member} <= page for page in self._spans)
        return is_described or (bool(used) and owner in self)


def _words(text):
    return set(re.findall(r"\w+", text))
