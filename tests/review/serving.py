"""`airchive review` on a project, and a browser on its page."""

import http.client
import json
import shutil
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import pandas as pd
import pytest
from projects import airchive, command, edit_config

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class Refused(Exception):
    """The server has answered with a fault of the project or of the request."""


@dataclass
class Server:
    address: str
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return self.address.partition("token=")[2]

    def request(self, path, body=None, **headers):
        """Return the response, with its `text`. The path is sent as it stands."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        usual = {} if body is None else {"Content-Type": "application/json"}
        given = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, usual | given)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def ask(self, action, **query):
        response = self.request(f"/api/{action}?token={self.token}", json.dumps(query))
        assert response.status == 200, response.text
        answer = json.loads(response.text)
        if "fault" in answer:
            raise Refused(answer["fault"])
        return answer["result"]


@contextmanager
def serving(folder, *options, **how):
    """Yield the server. Ctrl-C must end it well, and it must show no traceback."""
    options = options or ("--no-browser", "--port", 0, "--run-with", "--cores 1")
    process = subprocess.Popen(
        command("review", folder, *options),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **how,
    )
    try:
        yield Server(process.stdout.readline().strip(), process)
    finally:
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
        assert "Traceback" not in said, said
    assert process.returncode == 0


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("there is no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@contextmanager
def opened(browser, server, width=1366, height=700):
    """Yield a laptop's page, which must end with no console error and no request elsewhere."""
    page, errors, requests = browser.new_page(viewport={"width": width, "height": height}), [], []
    page.set_default_timeout(120_000)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(server.address)
        yield page
    finally:
        page.close()
        assert errors == []
    assert {urlsplit(url).netloc for url in requests} == {f"127.0.0.1:{server.port}"}


def milliseconds(time):
    return pd.Timestamp(time).value // 1_000_000


def clock(time):
    return f"{pd.Timestamp(time):%Y-%m-%d %H:%M:%S}"


def wait_for_value(page, compound, time):
    """Wait until that value is open, with its chromatogram if it has one."""
    shown = "shown => document.querySelector('#inspector:not(.busy)')?.dataset.drawn === shown"
    page.wait_for_function(shown, arg=f"{compound} {clock(time)}")


def open_tile(page, instrument, compound):
    page.click("[data-view=overview]")
    page.click(f'.tile[data-instrument="{instrument}"][data-compound="{compound}"]')
    page.wait_for_selector(f'#inspector:not(.busy)[data-drawn^="{compound} "]')


def go_to(page, compound, time):
    page.fill("#when", clock(time))
    page.press("#when", "Enter")
    wait_for_value(page, compound, time)


def place_in(page, selector, x, y=None):
    """Return the pixel of a point of a plot, as plotly itself has it."""
    find = """(plot, [x, y]) => {
        const [box, {xaxis, yaxis}] = [plot.getBoundingClientRect(), plot._fullLayout];
        const height = y === null ? yaxis._length / 2 : yaxis.d2p(y);
        return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + height];
    }"""
    return page.locator(selector).first.evaluate(find, [x, y])


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()


def give_reason(page, key, reason):
    page.keyboard.press(key)
    page.wait_for_selector("#decision[open] #only option", state="attached")
    page.fill("#reason", reason)
    page.press("#reason", "Enter")
    page.wait_for_selector("#decision", state="hidden")


def peaksimple_project(source, folder):
    """Draft a project from five real days of an FID and a TCD, fill it in, and run it."""
    airchive("init", folder, "--raw", source)
    compounds = pd.read_csv(folder / "compounds.csv")
    compounds.loc[compounds["channel"] == "FID", "compound"] = gases = ["CO", "CH4", "CO2"]
    compounds.assign(unit="ppm").to_csv(folder / "compounds.csv", index=False)
    runs = pd.read_csv(folder / "runs.csv")
    runs["volume"] = runs["sample"].str.extract(r"(?i)([\d.]+)ml")[0].astype(float)
    runs.loc[runs["type"] == "standard", "sample"] = "mix"
    runs.to_csv(folder / "runs.csv", index=False)
    values = {"standard": "mix", "value": 10_000, "uncertainty": 100, "unit": "ppm", "scale": "lab"}
    pd.DataFrame({"compound": gases} | values).to_csv(folder / "standards.csv", index=False)
    # Its other flagged values have no number. This flags the injections of 0.25 ml, which do.
    keys = {"direct": {}, "responses": {"limits": {"volume": [0.3, 1.1]}}}
    edit_config(folder, lambda config: config["instruments"]["gc"].update(keys))
    airchive("run", folder, "--cores", 1)
    return folder
