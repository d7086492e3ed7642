"""The manual as a site, in a browser."""

import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.browser import opened
from support.pages import ROOT


@pytest.mark.slow
def test_search_finds_a_field_with_no_other_server(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/"
        try:
            with opened(f"{url}index.html?q=hold_down_s") as page:
                page.locator("#mkdocs-search-results a[href*='fields.html']").first.click()
                page.wait_for_url("**/reference/fields.html*")
                assert "hold_down_s" in page.inner_text("table")
                assert [each for each in page.fetched if not each.startswith(url)] == []
        finally:
            server.shutdown()
