"""Figures and statuses in words, the same in the terminal, on the page and in LaTeX."""

import math
import unicodedata
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal

from chc_dsl.methods import METHODS
from chc_dsl.programs import TOLERANCE
from chc_dsl.results import RuleEffect, RunRecord, gap

UNKNOWN = "–"

_STATUS_WORDS = {
    "optimal": "proven optimal",
    "feasible": "design, not proven",
    "no_solution": "no design found",
    "infeasible": "proven infeasible",
    "time_limit": "time limit",
    "memory_limit": "memory limit",
    "unsupported": "model not supported",
    "error": "error",
}


def format_cost(cost: float | None) -> str:
    """To the cent, or to four digits where cents would say too little."""
    if cost is None:
        return UNKNOWN
    if 0 < abs(cost) < 1 or abs(cost) >= 1e15:
        return f"{cost:#.4g}"
    return f"{cost + 0.0:,.2f}"  # adding 0.0 turns -0.0 into 0.0


def format_number(number: float) -> str:
    """A number as the user gave it, such as alpha or beta."""
    return f"{number:,.12g}"


def format_amount(amount: float) -> str:
    """A load or a capacity: three digits or more, and no trailing zeros."""
    return f"{amount:,.0f}" if 100 <= abs(amount) < 1e15 else f"{amount:.3g}"


def format_load(load: float, capacity: float | None, unit: str = "") -> str:
    """With its share of the capacity, which reads 100% only where the hub is full."""
    used = format_amount(load)
    if not capacity:
        return with_unit(used, unit)
    whole = format_amount(capacity)
    share = load / capacity if used == whole or load > capacity else min(load / capacity, 0.99)
    return f"{used} of {with_unit(whole, unit)} ({share:.0%})"


def format_time(time: float | None) -> str:
    """A leg, a trip or a slack. None is a missing link."""
    if time is None:
        return "no link"
    text = f"{time:.3g}" if 0 < abs(time) < 1 else f"{time + 0.0:,.2f}".rstrip("0").rstrip(".")
    return text.replace("-", "−", text.startswith("-"))


def with_unit(figure: str, unit: str) -> str:
    """A currency's symbol goes before the figure, and any other unit after it."""
    if not unit or figure == UNKNOWN:
        return figure
    return f"{unit} {figure}" if unicodedata.category(unit[-1]) == "Sc" else f"{figure} {unit}"


def format_window(window: float, decimals: int = 2) -> str:
    """A least window, rounded up, so that the number as printed still has the design."""
    if window <= 0 or not math.isfinite(window):
        return format_number(window)
    decimals = max(decimals, decimals - math.floor(math.log10(window)))
    rounded = Decimal(window * (1 - TOLERANCE / 2)).quantize(
        Decimal(10) ** -decimals, ROUND_CEILING, Context(prec=400)
    )
    return f"{rounded:,f}"


def format_percent(percent: float | None, *, exact_zero: bool = True) -> str:
    """Rounding never shows 0.00% for what is not zero, or is not known to be."""
    if percent is None:
        return UNKNOWN
    if percent == 0 and exact_zero:
        return "0.00%"
    if abs(percent) < 0.01:
        return "<0.01%"
    return f"{percent:,.0f}%" if abs(percent) >= 1000 else f"{percent:.2f}%"


def gap_of(run: RunRecord) -> float | None:
    """The run's gap. Short of a proof, it needs a primal and a dual on the same side of 0."""
    if run.status == "optimal":
        return 0.0
    return None if gap(run.primal, run.dual, run.status) is None else run.gap


def format_gap(run: RunRecord) -> str:
    return format_percent(gap_of(run), exact_zero=run.status == "optimal")


def format_seconds(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    if seconds < 0.00005:
        return "<0.1 ms"
    if seconds < 0.00995:
        return f"{seconds * 1000:.1f} ms"
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 99.95 else f"{seconds:,.0f} s"


def format_memory(mib: float | None) -> str:
    if mib is None:
        return UNKNOWN
    if mib < 1023.5:
        return f"{mib:,.0f} MiB"
    return f"{mib / 1024:,.1f} GiB" if mib < 1024**2 else f"{mib / 1024**2:,.1f} TiB"


def is_estimated(run: RunRecord) -> bool:
    """Whether the run was refused on an estimate of its memory, before anything was built."""
    return run.status == "memory_limit" and run.estimated_memory_mib is not None


def is_given(run: RunRecord) -> bool:
    """Whether the run only judged a design of the user's, and so is no rival of the methods."""
    return run.algorithm in METHODS and not METHODS[run.algorithm].seeks


def format_run_memory(run: RunRecord) -> str:
    if is_estimated(run):
        return f"{format_memory(run.estimated_memory_mib)} (estimate)"
    return format_memory(run.peak_memory_mib)


def format_status(run: RunRecord) -> str:
    words = _STATUS_WORDS[run.status]
    if is_given(run) and run.status in ("feasible", "no_solution") and run.allocation is not None:
        return "given, breaks the model" if run.violations else "given, meets the model"
    if is_estimated(run):
        return "too large for memory"
    if run.status in ("time_limit", "memory_limit") and run.primal is None:
        return f"{words}, no design"
    return words


def note_on_wider_windows(run: RunRecord) -> str:
    """Of an infeasible run: that its least window is not known, or that there is none."""
    note = next((n for n in run.notes[-1:] if n.startswith(("No window", "The least window"))), "")
    if note.startswith("No window") and "time_window" in run.conflict:
        # After a cause that names the window, it would read as a contradiction.
        return f"The other limits cannot be met either: n{note[1:]}"
    return note


def format_value(value: float) -> str:
    """An entry of a variable or an expression."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.6g}"


def format_rows(rule: RuleEffect) -> str:
    over = f" over ({', '.join(rule.dimensions)})" if rule.dimensions else ""
    return counted(rule.rows, "row") + over


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 12) -> str:
    """'a, b and c', cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [separator(words).join(words[:-1]), *words[-1:]]))


def separator(names: Iterable[object]) -> str:
    """What stands between the names in a list, so that "Salem, OR" is not taken for two."""
    return "; " if any(", " in str(name) for name in names) else ", "


def sentence(text: str) -> str:
    """A method's message with a full stop. Its first word may be a name, so it keeps its case."""
    text = text.strip()
    return text if text.endswith((".", "?", "!")) else f"{text}."
