"""Writes verdicts as JUnit XML, which CI servers show. What was not judged counts as skipped."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from reknit.experiments.saving import save
from reknit.v1.result_pb2 import Result

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_NOT_JUDGED = "nothing was judged: the scenario has neither `expect` nor `checks`"


class Case(NamedTuple):
    name: str
    outcome: str = ""
    """The element "failure", "error" or "skipped"; or empty if it passed."""
    lines: Sequence[str] = ()
    output: str = ""


def judged(name: str, verdict: str, unmet: Sequence[str], unchecked: Sequence[str]) -> Case:
    if unmet:
        return Case(name, "failure", [*unmet, *unchecked])
    if verdict == "passed":
        return Case(name)
    return Case(name, "skipped", unchecked or [_NOT_JUDGED])


def cases_of(result: Result) -> Iterator[Case]:
    """Give a case for each check, and one for the rest of the verdict."""
    own = {f"check {each.name} {each.reason}" for each in result.checks}
    for each in result.checks:
        yield Case(each.name, "" if each.passed else "failure", [each.reason], each.output)
    unmet = [line for line in result.unmet if line not in own]
    verdict = "passed" if result.verdict and not result.unchecked else ""
    case = judged("the run", verdict, unmet, result.unchecked)
    yield case._replace(output="\n".join([*result.notes, *result.warnings]))


def write_junit(path: Path, title: str, cases: Iterable[Case]) -> None:
    root, counts = ElementTree.Element("testsuites"), Counter[str]()
    suite = ElementTree.SubElement(root, "testsuite", name=title)
    for case in cases:
        counts[case.outcome] += 1
        element = ElementTree.SubElement(suite, "testcase", classname=title, name=case.name)
        if case.outcome:
            reason = ElementTree.SubElement(element, case.outcome, message=case.lines[0])
            reason.text = "\n".join(case.lines)
        if case.output:
            ElementTree.SubElement(element, "system-out").text = case.output
    totals = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    suite.attrib |= {name: str(counts[outcome]) for name, outcome in totals.items()}
    suite.set("tests", str(counts.total()))
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    save(path, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
