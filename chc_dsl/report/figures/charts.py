"""Charts of the runs. Each function returns None where there is nothing to show."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

from matplotlib.ticker import MaxNLocator

from chc_dsl.report.figures.axes import (
    chart,
    duration,
    make_logarithmic,
    plain,
    round_ticks,
    set_ticks,
)
from chc_dsl.report.figures.sheet import (
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    WIDTH,
    Sheet,
    Style,
    label,
    series_style,
)
from chc_dsl.report.findings.cases import Case, grouped, hit_limit
from chc_dsl.report.findings.comparison import was_measured
from chc_dsl.report.findings.frontiers import Frontier
from chc_dsl.report.findings.wording import Wording
from chc_dsl.report.formatting import is_estimated
from chc_dsl.results import RunRecord

Styles = Mapping[str, Style]
_HOLLOW: Style = {"markerfacecolor": "white", "linestyle": "none"}
_HOLLOW_KEY: Style = {**_HOLLOW, "marker": "o", "color": MUTED}
_DASHED: Style = {"linestyle": (0, (3, 1.5))}
_BEST_COST: Style = {"color": "#d3d9e0", "linewidth": 3, "zorder": 1}
_SHORTEST_SECONDS = 1e-4
# A run that ends sooner than this has no course worth a chart.
_WATCHABLE_SECONDS = 0.1
_MOST_POINTS = 80


def _course(run: RunRecord) -> list[tuple[float, float | None, float | None]]:
    """A run's bounds over time, to its very end."""
    if run.seconds is None or (run.primal is None and run.dual is None):
        return []
    thinned = run.history[:: math.ceil(len(run.history) / _MOST_POINTS) or 1]
    return [
        *(point for point in thinned if point[0] < run.seconds),
        (run.seconds, run.primal, run.dual),
    ]


def has_course(case: Case) -> bool:
    return any(
        len({point[1:] for point in _course(run)}) > 1
        for run in case.rivals
        if (run.seconds or 0) >= _WATCHABLE_SECONDS
    )


def bounds_over_time(case: Case, styles: Styles) -> Sheet:
    """A strip for each method, all on the same axes, since equal bounds would hide each other."""
    courses: dict[str, list[Any]] = {
        run.method: [(max(time, _SHORTEST_SECONDS), *bounds) for time, *bounds in points]
        for run in case.rivals
        if (points := _course(run))
    }
    words, small = case.wording, FONT_SIZE - 1
    left, span, bottom, tall, pitch = 46.0, WIDTH - 60, 30.0, 40.0, 60.0
    legend: list[tuple[str, Style]] = [
        ("primal", {"color": MUTED}),
        ("dual", {"color": MUTED, **_DASHED}),
    ]
    legend += [(f"best {words.noun}", _BEST_COST)] * (case.cost is not None)
    sheet = Sheet(bottom + pitch * len(courses), legend)
    moments = [point[0] for course in courses.values() for point in course]
    first, last = min(moments) / 1.5, max(moments) * 1.5
    low, high = _range_of_bounds(case, list(courses.values()))

    def across(seconds: float) -> float:
        return left + span * math.log(seconds / first) / math.log(last / first)

    ticks = round_ticks(first, last)
    for tick in ticks:
        sheet.text(across(tick), bottom - 9, duration(tick), ha="center", size=small, color=MUTED)
    title = f"{label(words.axis_title, 30)} against time (logarithmic)"
    sheet.text(left + span / 2, 7, title, ha="center", color=MUTED)
    for number, (method, course) in enumerate(reversed(courses.items())):
        floor = bottom + pitch * number

        def up(bound: float, floor: float = floor) -> float:
            return floor + tall * min(max((bound - low) / (high - low), 0), 1)

        sheet.text(left, floor + tall + 9, label(method), weight="bold", size=small)
        grid = [(across(tick), y) for tick in ticks for y in (floor, floor + tall, math.nan)]
        grid += [(x, y) for y in (floor, floor + tall) for x in (left, left + span, math.nan)]
        sheet.line(*zip(*grid, strict=True), color=FAINT, linewidth=0.6, zorder=0)
        for bound in (low, high):
            sheet.text(left - 4, up(bound), plain(bound), ha="right", size=small - 1, color=MUTED)
        if case.cost is not None:
            sheet.line([left, left + span], [up(case.cost)] * 2, **_BEST_COST)
        for side, dashes in ((1, {}), (2, _DASHED)):
            if known := [(across(p[0]), up(p[side])) for p in course if p[side] is not None]:
                style: Style = styles[method] | dashes | {"markevery": [len(known) - 1]}
                sheet.line(*zip(*known, strict=True), drawstyle="steps-post", **style)
    return sheet


def _range_of_bounds(case: Case, courses: list[list[Any]]) -> tuple[float, float]:
    """In round numbers. A first design or bound far from the end would flatten all that follows."""
    bounds = [b for course in courses for point in course for b in point[1:] if b is not None]
    low, high = min(bounds), max(bounds)
    if case.cost and case.cost > 0:
        finals = [b for course in courses for b in course[-1][1:] if b is not None]
        low = min(case.cost, max(low, min(0, *finals)))
        high = max(case.cost, min(high, max(2 * case.cost, *finals)))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    return float(ticks[0]), float(ticks[-1])


def _attempt_seconds(run: RunRecord) -> float | None:
    return run.seconds and max(run.seconds, _SHORTEST_SECONDS) if was_measured(run) else None


def _needed_mib(run: RunRecord) -> float | None:
    if is_estimated(run):
        return run.estimated_memory_mib
    return run.peak_memory_mib if was_measured(run) else None


def time_against_size(sized: Sequence[tuple[int, RunRecord]], styles: Styles) -> Sheet | None:
    return _against_size(sized, styles, _attempt_seconds, "mean time", duration)


def memory_against_size(sized: Sequence[tuple[int, RunRecord]], styles: Styles) -> Sheet | None:
    return _against_size(sized, styles, _needed_mib, "mean peak memory in MiB", "{:,.0f}".format)


def _against_size(
    sized: Sequence[tuple[int, RunRecord]],
    styles: Styles,
    figure: Callable[[RunRecord], float | None],
    title: str,
    words: Callable[[float], str],
) -> Sheet | None:
    known = [(size, run) for size, run in sized if figure(run)]
    sizes = sorted({size for size, _ in known})
    if len(sizes) < 2:
        return None
    methods = grouped(known, lambda entry: entry[1].method)
    estimate: Style = {"marker": "x", "markersize": 9, "linestyle": "none", "color": INK}
    legend = [(method, styles[method]) for method in methods]
    if any(hit_limit(run) for _, run in known):
        legend.append(("hollow: a run hit a limit", _HOLLOW_KEY))
    if any(is_estimated(run) for _, run in known):
        legend.append(("includes an estimate", estimate))
    sheet, axes = chart("nodes", f"{title} (logarithmic)", legend)
    means: list[float] = []
    for method, own in methods.items():
        points = [
            (size, fmean(figure(run) or 0.0 for _, run in at), [run for _, run in at])
            for size, at in sorted(grouped(own, lambda entry: entry[0]).items())
        ]
        means += [mean for _, mean, _ in points]
        axes.plot([point[0] for point in points], [point[1] for point in points], **styles[method])
        hollow = styles[method] | _HOLLOW
        for marked, style in ((hit_limit, hollow), (is_estimated, estimate)):
            if chosen := [(size, mean) for size, mean, runs in points if any(map(marked, runs))]:
                axes.plot(*zip(*chosen, strict=True), **style)
    make_logarithmic(axes.yaxis, min(means), max(means), words)
    if sizes[-1] > 12 * sizes[0]:
        make_logarithmic(axes.xaxis, sizes[0], sizes[-1])
    elif len(sizes) <= 6:
        set_ticks(axes.xaxis, sizes)
    return sheet


def _seconds_to_proof(run: RunRecord, case: Case) -> float | None:
    return run.seconds if any(run is prover for prover in case.provers) else None


def _seconds_to_best_cost(run: RunRecord, case: Case) -> float | None:
    if case.disputed or not case.has_best_cost(run.primal):
        return None
    return next(
        (time for time, primal, _ in run.history if case.has_best_cost(primal)), run.seconds
    )


def proof_profile(cases: Sequence[Case], styles: Styles) -> Sheet | None:
    return _profile(cases, styles, _seconds_to_proof, "instances proven")


def cost_profile(cases: Sequence[Case], styles: Styles) -> Sheet | None:
    designed = [case for case in cases if case.verdict != "infeasible"]
    title = f"instances with the best {Wording.of(case.stated for case in cases).noun} found"
    return _profile(designed, styles, _seconds_to_best_cost, title)


def time_ratios(
    cases: Sequence[Case], seconds: Callable[[RunRecord, Case], float | None]
) -> dict[str, list[float]]:
    """For each method, its times as multiples of the quickest method's, where it succeeded."""
    ratios: dict[str, list[float]] = {run.method: [] for case in cases for run in case.rivals}
    for case in cases:
        times = {
            run.method: max(time, 1e-6)
            for run in case.rivals
            if (time := seconds(run, case)) is not None
        }
        for method, time in times.items():
            ratios[method].append(time / min(times.values()))
    return {method: sorted(own) for method, own in ratios.items()}


def _profile(
    cases: Sequence[Case],
    styles: Styles,
    seconds: Callable[[RunRecord, Case], float | None],
    title: str,
) -> Sheet | None:
    """Dolan and Moré's performance profile."""
    contested = [case for case in cases if len(case.rivals) > 1]
    ratios = time_ratios(contested, seconds)
    if len(contested) < 4 or sum(map(bool, ratios.values())) < 2:
        return None
    end = 2 * max(ratio for own in ratios.values() for ratio in own)
    sheet, axes = chart(
        "multiple of the quickest time (logarithmic)",
        f"{title}, of {len(contested):,}",
        [(method, styles[method]) for method in ratios],
    )
    for number, (method, own) in enumerate(ratios.items()):
        # Each line ends a little apart from the others, so that no marker hides another.
        stop = end * end ** (0.035 * number)
        counts = [*range(len(own) + 1), len(own)]
        style: Style = styles[method] | {"markevery": [len(counts) - 1]}
        axes.plot([1, *own, stop], counts, drawstyle="steps-post", **style)
    make_logarithmic(axes.xaxis, 1, stop, "{:,.7g}×".format)
    axes.set_ylim(-0.04 * len(contested), 1.04 * len(contested))
    axes.locator_params(axis="y", integer=True)
    return sheet


def frontier_steps(frontiers: Sequence[Frontier]) -> Sheet | None:
    """One frontier, or those of an instance's variants."""
    drawn = [(number, frontier) for number, frontier in enumerate(frontiers) if frontier.steps]
    if not drawn:
        return None
    lowest, highest = frontiers[0].windows
    several = len(frontiers) > 1
    legend = [(each.variant, series_style(number)) for number, each in drawn if several]
    if any(step.verdict != "optimal" for _, each in drawn for step in each.steps):
        legend.append(("hollow: not proven", _HOLLOW_KEY))
    units = frontiers[0].units
    words = Wording.of((frontier.stated for frontier in frontiers), units.cost)
    title = f"window β ({label(units.time, 20)})" if units.time else "window β"
    sheet, axes = chart(title, label(words.axis_title, 40), legend)
    for number, frontier in drawn:
        steps = frontier.steps[::-1]
        windows = [step.window for step in steps]
        costs = [step.cost or 0.0 for step in steps]
        style: Style = series_style(number) | {"markersize": 4.5 if len(steps) <= 40 else 2.5}
        if several and number == 0:  # so that it shows beneath a variant that costs the same
            style |= {"linewidth": 2.8, "markersize": style["markersize"] + 2.5}
        corners = list(range(len(steps)))
        axes.plot(
            [*windows, highest], [*costs, costs[-1]],
            drawstyle="steps-post", markevery=corners, **style,
        )  # fmt: skip
        if unproven := [
            (windows[at], costs[at]) for at in corners if steps[at].verdict != "optimal"
        ]:
            axes.plot(*zip(*unproven, strict=True), **style | _HOLLOW)
    least = min(frontier.steps[-1].window for _, frontier in drawn)
    widest = max(frontier.steps[0].window for _, frontier in drawn)
    # Nothing changes beyond the steps, so a range much wider than they are is cut.
    margin = 0.25 * (widest - least) if widest > least else math.inf
    left, right = min(least, max(lowest, least - margin)), min(highest, widest + margin)
    if least > left and all(frontier.refutation for frontier in frontiers):
        axes.axvspan(left, least, color="#eef0f3", linewidth=0, zorder=0)
        if least - left > 0.05 * (right - left):
            axes.text(
                (left + least) / 2, 0.5, "no design", transform=axes.get_xaxis_transform(),
                rotation=90, ha="center", va="center", color=MUTED,
            )  # fmt: skip
    if right > left:
        axes.set_xlim(left - 0.02 * (right - left), right)
    low, high = axes.dataLim.intervaly
    if low > 0:
        axes.set_ylim(0, 1.06 * high)
    return sheet
