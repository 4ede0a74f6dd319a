"""One matrix of times, laid out in every way that people lay one out."""

import itertools
from dataclasses import dataclass

import numpy as np

NAMES = {
    "words": ["Leeds", "São Paulo", "TO", "NA", "New York", "Bath"],
    "mixed": ["007", "NA", "12", "São Paulo", "1.5", "no"],
    "from one": ["1", "2", "3", "4", "5", "6"],
    "codes": ["101", "205", "330", "12", "7", "48"],
    "from zero": ["0", "1", "2", "3", "4", "5"],
}
CHOICES = {
    "names": list(NAMES),
    "size": [3, 4, 6],
    "labels": ["both", "corner", "short header", "header", "rows", "none"],
    "shape": ["full", "upper", "lower", "flush upper"],
    "diagonal": ["0", "", "-"],
    # Small whole times can be mistaken for numbered nodes.
    "times": ["small", "large"],
    "frame": ["bare", "title", "margins"],
    "shuffled": [False, True],
    "listed": [True, False],
}


@dataclass(frozen=True)
class Form:
    names: str
    size: int
    labels: str
    shape: str
    diagonal: str
    times: str
    frame: str
    shuffled: bool
    listed: bool

    @property
    def nodes(self):
        return NAMES[self.names][: self.size]

    @property
    def is_ambiguous(self):
        """Whether nothing tells how many nodes there are, or their labels from their times."""
        if self.listed or (self.labels != "none" and self.names != "codes"):
            return False
        is_one_sided = self.labels in ("header", "rows")
        return is_one_sided or (self.labels in ("none", "both") and self.diagonal != "0")

    def matrix(self):
        rng = np.random.default_rng(self.size)
        time = rng.integers(1, 6, (self.size, self.size)).astype(float)
        if self.times == "large":
            time = time * 100 + rng.integers(0, 100, time.shape) / 2
        if self.shape != "full" or self.frame == "title":
            time = np.triu(time) + np.triu(time).T
        np.fill_diagonal(time, 0)
        return time

    def text(self):
        time, size = self.matrix(), self.size
        columns = rows = list(range(size))
        if self.shuffled:
            columns = rows = [*columns[1:], 0][::-1]
            if self.shape == "full" and self.labels in ("both", "corner", "short header"):
                rows = [*range(1, size), 0]
        lines = []
        for r, origin in enumerate(rows):
            cells = [self.diagonal if origin == k else f"{time[origin, k]:g}" for k in columns]
            if self.shape == "lower":
                cells = cells[: r + 1]
            elif self.shape == "upper":
                cells = [""] * r + cells[r:]
            elif self.shape == "flush upper":
                cells = cells[r + (not self.diagonal) :]
            lines.append([self.nodes[origin]] * (self.labels not in ("header", "none")) + cells)
        corner = {"both": [""], "corner": ["from/to"], "short header": [], "header": []}
        if self.labels in corner:
            lines.insert(0, corner[self.labels] + [self.nodes[k] for k in columns])
        if self.frame == "margins":
            lines = [[], *(["", *line, ""] for line in lines), [], []]
        if self.frame == "title":
            lines = [["Road times", "in minutes"], ["March"], [], *lines]
        return "\n".join(",".join(line) for line in lines) + "\n"


def all_forms():
    for values in itertools.product(*CHOICES.values()):
        form = Form(*values)
        if not (form.shuffled and form.labels == "none"):
            yield form
