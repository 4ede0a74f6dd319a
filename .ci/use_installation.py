"""Use an installed chc-dsl from an empty folder, in a way that reaches each of its dependencies."""

import csv
import filecmp
import subprocess
import sys
from itertools import product
from pathlib import Path

import openpyxl
import pooch  # noqa: F401 (only a download uses it)
from distributed import LocalCluster

import chc_dsl

CHECKOUT = Path(__file__).parent.parent
# Of `demo` at alpha 0.6 and beta 260: with no rule, and with at most 2 nodes on a hub.
OPTIMA = {"base": 2600, "pairs": 4850}
EXACT = ["search", "radius"]
STUDY = f"""
instances: [{{network: demo, alpha: 0.6, beta: 260}}]
methods: [{", ".join(EXACT)}, hprimal, {{method: lagrangean_tight, iterations: 3}}]
variants:
  base: {{}}
  pairs: {{rules: [max_nodes.py], parameters: {{most: 2}}}}
"""


def command(words: str, code: int = 0) -> None:
    program = Path(sys.executable).with_name("chc-dsl")
    done = subprocess.run([program, *words.split()], capture_output=True, text=True, timeout=900)
    printed = done.stdout + done.stderr
    assert done.returncode == code and "Traceback" not in printed, f"{words}:\n{printed}"


def check_optima(folder: str, methods: list[str]) -> None:
    results = chc_dsl.load_results(folder)
    for (variant, optimum), method in product(OPTIMA.items(), methods):
        run = results.sel({"variant": variant, "method": method})
        assert (run["status"].item(), run["primal"].item()) == ("optimal", optimum), run
    assert "<svg" in Path(folder, "index.html").read_text(encoding="utf-8")


def commands() -> None:
    command("--version")
    command("run --help")
    command("run", code=2)
    command("init work")
    work = Path("work/scenarios")
    for scenario in (work / "scenario.schema.json", *work.glob("*.yaml")):
        assert filecmp.cmp(scenario, CHECKOUT / "scenarios" / scenario.name, shallow=False)
    Path("work/study.yaml").write_text(STUDY)
    command("run work/study.yaml --out report")
    check_optima("report", EXACT)
    command("report report --figures pdf")
    command("show radius --scenario work/scenarios/ap50.yaml --export model.lp")


def own_data() -> None:
    book = openpyxl.Workbook()
    with Path("work/scenarios/data/depots.csv").open(encoding="utf-8") as file:
        for row in csv.reader(file):
            book.active.append(row)
    book.save("depots.xlsx")
    network = chc_dsl.load_network(
        {"nodes": "depots.xlsx", "times": "work/scenarios/data/minutes.csv"}
    )
    network.to_netcdf("depots.nc")
    # Here there is no models/ folder, so these come from inside the package.
    run = chc_dsl.solve("depots.nc", 0.75, 600, "radius", rules="max_nodes")
    assert run.status == "optimal", run


def cluster() -> None:
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as workers:
        address = workers.scheduler_address
        command(f"run work/study.yaml --out remote --only radius --scheduler {address}")
    check_optima("remote", ["radius"])


if __name__ == "__main__":
    assert Path(chc_dsl.__file__).is_relative_to(sys.prefix), chc_dsl.__file__
    commands()
    own_data()
    cluster()
