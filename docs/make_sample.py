"""Make reports/sample/ and docs/report.png again: python docs/make_sample.py (needs chromium)."""

import io
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

from chc_dsl.report.writing import write_report
from chc_dsl.results.records import Results
from chc_dsl.results.store import read_results

DOCS = Path(__file__).resolve().parent
SAMPLE = DOCS.parent / "reports" / "sample"
WIDTH, GUTTER = 1080, 16


def solve() -> Results:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "chc_dsl", "run", "sample.yaml", "--out", folder]
        subprocess.run(command, cwd=DOCS, check=True)
        return read_results(Path(folder))


def without_host(results: Results) -> Results:
    (machine,) = results.machines.values()
    machine.host, machine.system = "sample", machine.system.split()[0]
    results.machines = {"sample": machine}
    for run in results.runs:
        run.machine = "sample"
    return results


def photograph(page_file: Path) -> Image.Image:
    """The top of the report, and beside it today's design and the first methods compared."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(page_file.as_uri())
        page.fill("#explorer .from", "Santos")
        page.fill("#explorer .to", "Araçatuba")
        page.evaluate("document.activeElement.blur(), scrollTo(0, 0)")
        whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))

        def band(first: str, last: str, above: int) -> Image.Image:
            top = page.eval_on_selector(first, "part => part.getBoundingClientRect().top")
            bottom = page.eval_on_selector(last, "part => part.getBoundingClientRect().bottom")
            return whole.crop((0, top - above, WIDTH, bottom))

        left = band("header", ".answers", above=32)
        design = band("details.given", ".given .violations", above=-1)
        methods = band("#methods", ".comparison tbody", above=40)
    height = max(left.height, design.height + methods.height) + 40
    picture = Image.new("RGB", (2 * WIDTH + GUTTER, height), "white")
    picture.paste("#dde2e8", (WIDTH, 0, WIDTH + GUTTER, height))
    picture.paste(left, (0, 0))
    picture.paste(design, (WIDTH + GUTTER, 24))
    picture.paste(methods, (WIDTH + GUTTER, design.height + 24))
    return picture


def main() -> None:
    results = without_host(solve())
    stored = results.model_dump_json()
    if str(DOCS.parent) in stored:
        sys.exit("The results hold a path of this machine.")
    page_file = write_report(results, SAMPLE)
    (SAMPLE / "results.json").write_text(f"{stored}\n", encoding="utf-8")
    photograph(page_file).save(DOCS / "report.png", optimize=True)


if __name__ == "__main__":
    main()
