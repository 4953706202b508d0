"""The explorer, in real JupyterLab and a real browser. Every wait is for a condition."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

NOTEBOOK = Path(__file__).resolve().parents[1] / "notebooks" / "07_delta_explorer.ipynb"
PATIENCE = 300  # seconds; a loaded machine may also have to compile the kernels
SETTINGS = {
    # Cells that are out of sight must be in the page too.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    names = "chromium", "chromium-browser", "google-chrome"
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(1000 * PATIENCE)
        yield page
        browser.close()


@contextlib.contextmanager
def jupyterlab(folder, notebook):
    """Serve a copy of a notebook, without its outputs, on a free port. Yield its address."""
    copy = nbformat.read(notebook, as_version=4)
    for cell in copy.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    (folder / "notebooks").mkdir()
    nbformat.write(copy, folder / "notebooks" / notebook.name)
    shutil.copytree(notebook.parents[1] / "data", folder / "data")
    for plugin, values in SETTINGS.items():
        path = (
            folder
            / "jupyter/config/lab/user-settings/@jupyterlab"
            / f"{plugin}.jupyterlab-settings"
        )
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    env = os.environ | {
        f"JUPYTER_{kind.upper()}_DIR": str(folder / "jupyter" / kind)
        for kind in ("config", "data", "runtime")
    }
    env.pop("MPLBACKEND", None)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--port=0", "--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        deadline, pattern = (
            time.monotonic() + PATIENCE,
            r"(http://127.0.0.1:\d+/lab)(\?token=\w+)\s",
        )
        while not (found := re.search(pattern, said := (folder / "log").read_text())):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        yield f"{found[1]}/tree/notebooks/{notebook.name}{found[2]}"
    finally:
        server.terminate()  # which also stops its kernel
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def run_all(page, address):
    page.goto(address)
    context = "window.jupyterapp?.shell.currentWidget?.sessionContext"
    page.wait_for_function(f"{context}?.session?.kernel?.status === 'idle'")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    prompts = "[...document.querySelectorAll('.jp-CodeCell .jp-InputPrompt')]"
    failed = "document.querySelector('.jp-OutputArea [data-mime-type$=\"stderr\"]')"
    page.wait_for_function(f"{failed} || {prompts}.every(p => /\\d/.test(p.textContent))")
    assert page.evaluate(f"{failed}?.textContent") is None


def test_moving_delta_changes_the_counts_and_the_picture(page, tmp_path):
    with jupyterlab(tmp_path, NOTEBOOK) as address:
        run_all(page, address)
        explorer = page.locator(".widget-vbox", has_text="trace the δ curve")
        text, picture = explorer.locator(".regipm-text"), explorer.locator("img")

        def shown(delta):
            text.filter(has_text=re.compile(rf"^\s*δ = {delta}:")).wait_for()
            return text.inner_text().split(":")[1], picture.screenshot()

        first = shown("1")
        assert re.match(r" \d+ iterations, [\d,]+ PCG products", first[0])

        # Drag the handle to the right, and release it.
        handle = explorer.locator(".noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + 60, box["y"] + box["height"] / 2, steps=5)
        page.mouse.up()
        moved = shown(r"(?!1:)[\d.e+]+")
        assert moved[0] != first[0] and moved[1] != first[1]

        def enter(delta):
            explorer.locator(".widget-readout").fill(delta)
            page.keyboard.press("Enter")

        enter("1e12")
        assert "not solved" in shown(r"1e\+12")[0]
        enter("1")  # the kernel still answers, and as before
        assert shown("1")[0] == first[0]
        assert explorer.locator("img").count() == 1
