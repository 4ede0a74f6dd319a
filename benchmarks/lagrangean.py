"""An iteration of the Lagrangean by the kernels and by HiGHS, and its memory at 200 nodes."""

import math
from time import perf_counter

from benchmarks.common import print_table
from chc_dsl import load_network, solve
from chc_dsl.bundled import stock_folder
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.loading.files import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods import hprimal
from chc_dsl.methods.core.job import Job
from chc_dsl.methods.core.problem import Problem
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.solving import warm_up

ITERATIONS = 20


def seconds_an_iteration(blocks: object) -> float:
    """Solving L, its subgradient and the step, on ap25LL. Building the blocks is left out."""
    folders = lookup_folders(stock_folder("scenarios"))
    files = ModelFiles(find_model_file("lagrangean.py", folders), folders=folders)
    job = Job(load_network("ap25LL"), 0.4, 50000, "lagrangean", files, {"blocks": blocks})
    run = Run(Problem(job, Formulation(files)), math.inf, lambda _: None)
    hprimal.find_design(run, math.inf)
    relaxation = Relaxation(run, make_plan(run.problem))
    started = perf_counter()
    for _ in range(ITERATIONS):
        solved = relaxation.solve(math.inf)
        assert solved.values is not None
        relaxation.step(2 * (run.primal - solved.bound), solved.values)
    return (perf_counter() - started) / ITERATIONS


def main() -> None:
    warm_up("lagrangean", edited=False, on_compile=lambda: None)
    choices = {"kernel": "kernel", "{L_z: highs}": {"L_z": "highs"}, "highs": "highs"}
    seconds = {label: seconds_an_iteration(blocks) for label, blocks in choices.items()}
    print_table(
        ["blocks", "an iteration (ms)", "against the kernels"],
        [
            [f"`{label}`", f"{1000 * taken:,.1f}", f"{taken / seconds['kernel']:,.0f}×"]
            for label, taken in seconds.items()
        ],
    )
    sizes = (("ap50LL", 60000), ("ap100LL", 62000), ("ap200LL", 66000))
    runs = (solve(network, 0.4, beta, "lagrangean") for network, beta in sizes)
    print_table(
        ["network", "iterations", "time (s)", "peak memory (MiB)"],
        (
            [
                run.network,
                run.sizes["iterations"],
                f"{run.seconds:.1f}",
                f"{run.peak_memory_mib:.0f}",
            ]
            for run in runs
        ),
    )
