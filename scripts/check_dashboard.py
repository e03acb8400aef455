"""Opens the dashboard of an installed tvws in a browser: python -m scripts.check_dashboard PYTHON FOLDER"""

import sys
from pathlib import Path

from benchmarks.driving import chromium, serving, settle


def check(python: str, folder: Path) -> None:
    with serving(folder, python) as server, chromium() as browser:
        page = browser.new_page()
        for path in ("", "optimization", "scenario"):
            page.goto(f"{server.address}/{path}")
            settle(page)
            if page.get_by_test_id("stException").count() or not page.get_by_role("slider").count():
                sys.exit(f"The installed dashboard's page /{path} did not draw:\n{page.inner_text('body')}")
    print("The installed dashboard draws its pages.")


if __name__ == "__main__":
    check(sys.argv[1], Path(sys.argv[2]))
