"""The direction of imports outside the packages that `lint-imports` checks."""

import re

import pytest

from support.pages import ROOT


@pytest.mark.parametrize(
    ("folder", "forbidden"), [("tools/outside", "reknit|support"), ("benchmarks", "support|tests")]
)
def test_a_folder_does_not_import_what_it_must_be_independent_of(folder, forbidden):
    files = list((ROOT / folder).rglob("*.py"))
    pattern = re.compile(rf"^\s*(from|import) ({forbidden})", re.M)
    assert files and [file.name for file in files if pattern.search(file.read_text())] == []
