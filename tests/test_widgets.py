"""Each notebook's widget in a real JupyterLab, in headless Chromium: move a slider, and the picture changes."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from notebook_parts import cells_for_widget

from lib.cli import notebooks

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH")]
playwright = pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A JupyterLab of our own on the loopback address, with no settings of the user's and no news feed."""
    home = tmp_path_factory.mktemp("lab")
    environment = os.environ | {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    environment["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), environment["PATH"]])
    token = secrets.token_hex()
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (home / "log").open("w") as log:
        server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=home, env=environment, stderr=log)
    try:
        for _ in range(600):
            if "is running at" in (home / "log").read_text() and (files := [*home.glob("RUNTIME/jpserver-*.json")]):
                break
            time.sleep(0.1)
        else:
            pytest.fail((home / "log").read_text())
        with playwright.sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"])
            page = browser.new_page(viewport={"width": 1300, "height": 4000})
            page.set_default_timeout(300_000)
            page.goto(f"http://127.0.0.1:{json.loads(files[0].read_text())['port']}/lab?token={token}")
            page.wait_for_function("window.jupyterapp")
            page.evaluate("async () => { await jupyterapp.restored }")
            yield home, page
            browser.close()
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(params=notebooks.shipped(), ids=lambda path: path.stem)
def page(lab, request):
    """The browser's page, with the part of one notebook that its widget needs."""
    (home, page), path = lab, request.param
    notebook = notebooks.read(path)
    notebook.cells = [nbformat.v4.new_code_cell(source) for source in cells_for_widget(notebook)]
    nbformat.write(notebook, home / path.name)
    page.evaluate(
        "async path => { window.tab = await jupyterapp.commands.execute('docmanager:open', {path}) }", path.name
    )
    page.wait_for_function("tab.sessionContext.session?.kernel?.status === 'idle'")
    yield page
    page.evaluate("async () => { await tab.sessionContext.shutdown(); tab.dispose() }")


def test_the_picture_follows_each_slider(page):
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    picture, errors = page.locator("img.widget-image"), page.locator(".jp-OutputArea-output >> text=Traceback")
    picture.or_(errors).first.wait_for()
    assert errors.count() == 0

    def pixels():
        return picture.evaluate(
            "async image => [...new Uint8Array(await (await fetch(image.src)).arrayBuffer())].join()"
        )

    handles = page.locator(".noUi-handle").all()
    assert handles
    for handle in handles:
        before, source = pixels(), picture.get_attribute("src")
        handle.scroll_into_view_if_needed()
        track, box = handle.locator("xpath=../..").bounding_box(), handle.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 0.2 * track["width"] * (1 if x < track["x"] + track["width"] / 2 else -1), y, steps=3)
        page.mouse.up()
        playwright.expect(picture).not_to_have_attribute("src", source, timeout=120_000)
        assert pixels() != before
        assert page.locator(".pulses-note b").count() == errors.count() == 0
