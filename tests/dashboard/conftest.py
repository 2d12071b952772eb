import json
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from support.monitors.served import served
from support.waiting import PATIENCE_S, program

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    """Shared by a module's tests, each of which takes a bed of its own."""
    with served(tmp_path_factory.mktemp("monitor")) as monitor:
        yield monitor


# Playwright holds the thread's event loop, so it must be gone before another module's async tests run.
@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE_S)
    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser, monitor):
    """Opens a page. A script error, or anything that the security policy blocks, fails the test."""
    context = browser.new_context(reduced_motion="reduce", locale="en-GB", timezone_id="UTC")
    context.set_default_timeout(1000 * PATIENCE_S)
    faults = []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))

    def open_page(path, *, at=monitor, script=None, **query):
        page = context.new_page()
        if script:
            page.add_init_script(script)
        page.goto(f"{at.url}{path}?{urlencode(query)}")
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture
def assert_accessible():
    if not AXE.is_file():
        pytest.skip("needs axe-core; run `npm install`")

    def assert_accessible(page):
        page.evaluate(AXE.read_text())
        violations = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
        serious = {
            violation["id"]: [node["html"] for node in violation["nodes"]]
            for violation in violations
            if violation["impact"] in ("serious", "critical")
        }
        assert not serious, json.dumps(serious, indent=2)

    return assert_accessible
