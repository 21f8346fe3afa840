"""Take the manual's pictures of the report and the review. It needs chromium on the PATH.

make example && python docs/pictures/screens.py example/station
"""

import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from review.serving import (
    chromium,
    drag,
    give_reason,
    go_to,
    milliseconds,
    open_tile,
    opened,
    place_in,
    serving,
)

REVIEWED_UNTIL = "2021-03-20 02:30:00"
FLAGGED = "CFC-11", "2021-02-11 16:30:00"


def take(page, name):
    page.mouse.move(0, 0)
    page.wait_for_timeout(4000)  # until the charts are drawn and the messages have gone
    page.screenshot(path=Path(__file__).with_name(f"{name}.png"))


def review(page):
    page.wait_for_selector(".tile")
    take(page, "overview")
    open_tile(page, "ecd", FLAGGED[0])
    go_to(page, *FLAGGED)
    take(page, "value")
    start, end = (float(page.input_value(f"#limit-{side}")) for side in ("start", "end"))
    drag(page, place_in(page, "#trace", end), place_in(page, "#trace", end + (end - start) / 8))
    page.wait_for_selector("#apply-limits:enabled")
    take(page, "limits")
    give_reason(page, "l", "only the tail is longer")
    go_to(page, FLAGGED[0], "2021-03-02 02:30:00")
    give_reason(page, "r", "a leak")
    page.click("#rerun")
    page.wait_for_selector("#changes h2:has-text('What the run changed')", timeout=600_000)
    take(page, "changes")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        station = shutil.copytree(sys.argv[1], Path(name, "station"))
        report = browser.new_page(viewport={"width": 1366, "height": 760})
        report.goto((station / "results/report.html").as_uri())
        take(report, "report")
        with serving(station) as server:
            server.ask("reviewed", instrument="ecd", time=milliseconds(REVIEWED_UNTIL))
            with opened(browser, server, height=760) as page:
                review(page)
