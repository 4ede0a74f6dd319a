"""Printing. Whatever a user wrote stays text: it is never markup, and never an escape code."""

import os
import re
import sys

from rich.console import Console
from rich.text import Text

from chc_dsl.legible import legible

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

# Control characters but the line end, and those that reverse the direction of the text.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Screen(Console):
    """A console that prints text as it is, in whatever the terminal can encode."""

    def __init__(self, stderr: bool = False) -> None:
        # A pipe gets plain lines even where the environment asks for colour.
        is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
        super().__init__(
            stderr=stderr,
            force_terminal=is_terminal,
            force_jupyter=False,
            markup=False,
            emoji=False,
            highlight=False,
        )

    def say(self, words: str, style: str = "") -> None:
        self.print(text(words, style, self.encoding), soft_wrap=True)

    def on_broken_pipe(self) -> None:
        """A study goes on when its reader has left, as after `| head`."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def text(words: str, style: str = "", encoding: str | None = None) -> Text:
    """As it will show in `encoding`, by default that of stdout, so that columns stay in line."""
    plain = _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], words)
    return Text(legible(plain, encoding or getattr(sys.stdout, "encoding", None)), style)


def complain(words: str) -> None:
    """Print an error on the standard error stream."""
    Screen(stderr=True).say(f"Error: {words}", "red")
