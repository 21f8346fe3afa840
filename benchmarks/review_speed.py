"""`airchive review` on a simulated decade, against the example, in headless Chromium.

    python benchmarks/review_speed.py EXAMPLE DECADE [--repeats 7]

Both are projects that have been run, such as `example` and `100000` in the folder that
benchmarks/decade.py leaves. Nothing in them is changed. They take turns, each with a new server
and an empty browser cache, and the medians are shown.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from review.serving import chromium, opened, place_in, serving

RECORD = ".record .js-plotly-plot"
# Timed in the page, from the press of the button until the frame after `drawn` has changed.
TIMER = """() => { window.timed = new Promise((resolve) => {
    addEventListener("pointerdown", ({timeStamp}) => new MutationObserver((_, observer) => {
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
    }).observe(document.getElementById("inspector"), {attributeFilter: ["data-drawn"]}),
    {once: true, capture: true});
}) }"""


def timed_click(page, place):
    page.mouse.move(*place)
    page.wait_for_timeout(700)  # the standards of the last value are still being drawn
    page.evaluate(TIMER)
    page.mouse.down()
    page.mouse.up()
    return page.evaluate("window.timed") / 1000


def one_review(browser, folder, random):
    """Return the seconds of each step, and the server's largest memory."""
    start, seconds = time.perf_counter(), {}
    with serving(folder) as server:
        with opened(browser, server) as page:
            page.wait_for_selector(".tile")
            seconds["from the command to the first view (s)"] = time.perf_counter() - start
        start = time.perf_counter()
        with opened(browser, server) as page:
            page.wait_for_selector(".tile")
            seconds["the first view in a new tab (s)"] = time.perf_counter() - start
            page.wait_for_function("() => window.Plotly")
            box = page.locator(".tile").first.bounding_box()
            first = timed_click(page, (box["x"] + 50, box["y"] + 40))
            seconds["from a tile to its record and a chromatogram (s)"] = first
            x, y = page.locator(RECORD).evaluate("plot => [plot.data[0].x, plot.data[0].y]")
            points = random.choice(len(x), 5, replace=False)
            clicks = [timed_click(page, place_in(page, RECORD, x[i], y[i])) for i in points]
            seconds["from a point to its chromatogram (s)"] = np.median(clicks)
            assert page.is_visible("#trace")
        status = Path(f"/proc/{server.process.pid}/status").read_text()
    return seconds | {
        "the server's largest memory (MB)": int(status.split("VmHWM:")[1].split()[0]) / 1024
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("example", type=Path)
    parser.add_argument("decade", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    given, random = parser.parse_args(), np.random.default_rng(0)
    found = {"example": [], "decade": []}
    with chromium() as browser:
        for _ in range(given.repeats):
            for name, rows in found.items():
                rows.append(one_review(browser, getattr(given, name), random))
    table = pd.DataFrame({name: pd.DataFrame(rows).median() for name, rows in found.items()})
    print(table.assign(ratio=table["decade"] / table["example"]).round(2).to_string())


if __name__ == "__main__":
    main()
