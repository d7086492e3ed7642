"""MkDocs hooks: the menu follows index.md, and each linked file of the checkout gets a page."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
_README = "source/README.md.md"


def on_config(config: MkDocsConfig) -> None:
    config.nav = [{"Contents": "index.md"}]
    for group in (DOCS / "index.md").read_text().split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+?)\]\((.+?)\)", group, re.M)
        title = group.splitlines()[0].partition(",")[0]
        config.nav.append({title: [{name: path} for name, path in pages]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = [ROOT / "README.md", *DOCS.rglob("*.md")]
    linked = {(p.parent / to).resolve() for p in pages for to in _LINK.findall(p.read_text())}
    for path in sorted(each for each in linked if not each.is_relative_to(DOCS)):
        files.append(File.generated(config, _place(path), content=_shown(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    place = page.file.src_uri
    if place.startswith("source/") and place != _README:
        return markdown
    folder = ROOT if place == _README else (DOCS / place).parent

    def in_site(link: re.Match[str]) -> str:
        return os.path.relpath(_place((folder / link[0]).resolve()), Path(place).parent)

    return _LINK.sub(in_site, markdown)


def _place(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    return f"source/{path.relative_to(ROOT)}.md"


def _shown(path: Path) -> str:
    if path.suffix == ".md":
        return path.read_text()
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.name != "__pycache__")
        body = "This folder of the checkout holds:\n\n" + "".join(f"- `{n}`\n" for n in names)
    else:
        body = f"````text\n{path.read_text()}````\n"
    return f"# `{path.relative_to(ROOT)}`\n\n{body}"
