"""The one page that both reports fill in."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from reknit.experiments.report.plots import Plot
from reknit.experiments.saving import keep_earlier_files, save
from reknit.tables.layout import Table, tone_of


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)


def write_page(
    folder: Path,
    title: str,
    lead: str,
    alerts: Sequence[str],
    sections: Sequence[Section],
    verdict: Sequence[str] = (),
) -> None:
    """Plots are inside the page, so that it can be sent alone, and in `plots/`."""
    plots = {folder / "plots" / f"{p.name}.svg": p.svg for each in sections for p in each.plots}
    keep_earlier_files(folder, [f for f in folder.glob("plots/**/*.svg") if f not in plots])
    for file, svg in plots.items():
        save(file, svg)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True
    )
    pages.filters["base64"] = lambda text: base64.b64encode(text.encode(errors="replace")).decode()
    pages.filters["tone"] = tone_of
    page = pages.get_template("page.html").render(
        title=title, lead=lead, alerts=alerts, verdict=verdict, sections=sections
    )
    save(folder / "report.html", page)
