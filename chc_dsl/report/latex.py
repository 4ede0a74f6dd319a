"""The tables as booktabs LaTeX, in a file that compiles alone and can be \\input in a paper."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from anyascii import anyascii

from chc_dsl.report.findings import published
from chc_dsl.report.findings.answers import limits
from chc_dsl.report.findings.cases import Case
from chc_dsl.report.findings.comparison import Cell
from chc_dsl.report.findings.frontiers import Frontier, distinct_windows
from chc_dsl.report.findings.notices import notices
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.wording import Wording
from chc_dsl.report.formatting import format_cost, format_status, listed

# Only what LaTeX's default fonts have, so that the paper needs no package but booktabs.
_SYMBOLS = {
    **{special: f"\\{special}" for special in "&%#_{}"},
    **{active: f"{{{active}}}" for active in "[]*`"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "–": "{--}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "≤": r"$\leq$", "≥": r"$\geq$",
    "$": r"$\$$", "−": "$-$",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
_GREEK = {"α": r"$\alpha$", "β": r"$\beta$"}
_LINES_A_PAGE = 46
_LONGEST_NAME = 28
# LaTeX makes \@nodocument \relax at \begin{document}, which tells an \input from a run of its own.
_OPENING = r"""% Compile this file with pdflatex, or \input it in a paper that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\chcpage{}\def\chcend{}
\else
  \documentclass{article}
  \usepackage[a4paper,margin=18mm]{geometry}
  \usepackage{booktabs}
  \def\chcpage{\clearpage}\def\chcend{\end{document}}
  \def\chcbegin{\begin{document}}\expandafter\chcbegin
\fi
"""


def escape(text: str) -> str:
    """Text as it is, with letters that pdflatex lacks written in Latin ones."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # Every second piece is an α or a β that stands alone, and so is no letter of a Greek word.
    pieces = re.split(r"\b([αβ])\b", text)
    escaped = "".join(_GREEK.get(piece) or "".join(map(_character, piece)) for piece in pieces)
    return re.sub(r"(?<!\{)-(?=-)", "-{}", escaped)


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character if character.isprintable() else ""
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return "".join(map(_character, anyascii(character)))


def latex_tables(findings: Findings) -> str:
    warnings = [notice.heading for notice in notices(findings) if notice.level != "note"]
    tables = [*_comparison(findings, warnings), *_means(findings, warnings)]
    for frontier in findings.frontiers:
        tables += _frontier(frontier, warnings)
    body = "\n".join(
        # LaTeX can hold back only so many floats.
        table + ("\\chcpage\n" if number % 10 == 0 else "")
        for number, table in enumerate(tables, start=1)
    )
    return f"{_OPENING}\n{body or 'There are no results yet.'}\n\\chcend\n"


def _line(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def _name(method: str) -> str:
    """A long name may break at its underscores too."""
    if len(method) <= _LONGEST_NAME:
        return escape(method)
    return r"\raggedright\hspace{0pt}" + escape(method).replace(r"\_", r"\_\allowbreak{}")


def _text_column(texts: Sequence[str], most_letters: int) -> str:
    """A column that wraps only if it must."""
    fits = max(map(len, texts), default=0) <= most_letters
    return "l" if fits else f"p{{{most_letters * 0.45:.1f}em}}"


def _tables(
    caption: Sequence[str], columns: str, header: Sequence[str], blocks: Sequence[list[str]]
) -> Iterator[str]:
    """As many page-sized tables as the blocks of lines need."""
    pages: list[list[str]] = []
    for block in blocks:
        if not pages or len(pages[-1]) + len(block) > _LINES_A_PAGE:
            pages.append([])
        pages[-1] += block
    for number, lines in enumerate(pages):
        words = " ".join(caption) if number == 0 else f"{caption[0]} Continued."
        yield "\n".join(
            [
                r"\begin{table}[!htbp]",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{escape(words)}}}\smallskip",
                rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                r"\toprule",
                _line(*header),
                r"\midrule",
                *(lines[1:] if lines[0] == r"\addlinespace" else lines),
                r"\bottomrule",
                r"\end{tabular}",
                "\\end{table}\n",
            ]
        )


def _figures(cells: Sequence[Cell]) -> list[str]:
    return [rf"\textbf{{{escape(c.text)}}}" if c.best else escape(c.text) for c in cells]


def _comparison(findings: Findings, warnings: list[str]) -> Iterator[str]:
    def block(case: Case) -> list[str]:
        title = case.title + (" (disputed)" if case.disputed else "")
        if not findings.wording.is_cost and (objective := case.stated.objective):
            title += f"; {objective.sense} {objective.name}"
        column = _text_column([title], 90)
        lines = [
            r"\addlinespace",
            _line(rf"\multicolumn{{7}}{{@{{}}{column}}}{{\emph{{{escape(title)}}}}}"),
        ]
        for row in findings.rows[case]:
            run = row.run
            lines.append(_line(_name(run.method), format_status(run), *_figures(row.cells)))
        for theirs in findings.published.get(case, ()):
            lines.append(_line(f"{theirs.method}, 2018", theirs.status, *_figures(theirs.cells)))
        return lines

    gap = "(primal − dual) / dual" if findings.wording.is_cost else "|primal − dual| / |dual|"
    caption = [
        "The methods compared.",
        f"The gap is 100 {gap}. The best figures are bold; time and memory compete only among the "
        "runs with the best result.",
    ]
    caption.append(limits(findings.results.runs))
    if findings.published:
        caption.append(f"Published rows are from {published.AUTHORS}, with {published.HARDWARE}.")
    return _tables(
        [*caption, *warnings],
        f"{_text_column(findings.methods, _LONGEST_NAME)}lrrrrr",
        ("Method", "Status", "Primal", "Dual", "Gap", "Time", "Memory"),
        [block(case) for case in findings.cases],
    )


def _means(findings: Findings, warnings: list[str]) -> Iterator[str]:
    caption = [
        "Means for each method.",
        "In brackets are the runs that a mean covers. Times and memory include the runs that hit "
        "a limit, but not those that were refused or failed.",
    ]
    distance = "Above best" if findings.wording.sign == 1 else "From best"
    blocks = [
        [
            _line(
                _name(summary.method),
                f"{summary.optima} of {summary.runs}",
                str(summary.at_limit),
                *(f"{escape(mean.text)} ({mean.runs})" for mean in summary.means),
            )
        ]
        for summary in findings.summaries
    ]
    return _tables(
        [*caption, *warnings],
        f"{_text_column(findings.methods, _LONGEST_NAME)}rrrrrr",
        ("Method", "Optima proven", "At a limit", "Gap", distance, "Time", "Memory"),
        blocks if len(findings.cases) > 1 else [],
    )


def _frontier(frontier: Frontier, warnings: list[str]) -> Iterator[str]:
    windows = distinct_windows(step.window for step in frontier.steps)
    hubs = [listed(step.best.hubs or (), most=8) for step in frontier.steps if step.best]
    heading = Wording.of(frontier.runs).heading
    return _tables(
        [f"{heading} against window for {frontier.title}.", "Windows are rounded up.", *warnings],
        f"rrl{_text_column(hubs, 50)}",
        ("Least window", escape(heading), "Proven", "Hubs"),
        [
            [
                _line(
                    windows[step.window],
                    format_cost(step.cost),
                    "yes" if step.verdict == "optimal" else "no",
                    escape(names),
                )
            ]
            for step, names in zip(frontier.steps, hubs, strict=True)
        ],
    )
