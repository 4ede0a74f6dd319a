"""Random rule files, each with its optimum worked out in numpy on every design.

The arithmetic is in whole numbers, so it is exact however far apart the coefficients are.
"""

import itertools
import operator
from dataclasses import dataclass

import numpy as np

from tests import brute_force

# Every coefficient is a whole multiple of 10 ** -DIGITS.
DIGITS = 15
SIGNS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
VARIABLES = {
    "flag": ("binary()", lambda size: [0, 1]),
    "count": ("integer(upper=3)", lambda size: [0, 1, 2, 3]),
    "large": ('binary("k")', lambda size: list(itertools.product([0, 1], repeat=size))),
}


@dataclass
class Piece:
    text: str
    # "i", "k", or "" for one number.
    dim: str
    # By state, and then by entry.
    values: np.ndarray


@dataclass
class RandomRule:
    data: dict
    text: str
    optimum: float | None


def random_rule(seed):
    return _Writer(seed).write()


def network(rng, size):
    time = rng.integers(10, 100, (size, size)) * (1 - np.eye(size, dtype=int))
    outflow = rng.integers(1, 20, size)
    return {
        "time": time if rng.random() < 0.5 else np.minimum(time, time.T),
        "outflow": outflow,
        "capacity": rng.integers(outflow.sum() // 3, outflow.sum() + 1, size),
        "fixed_cost": rng.integers(50, 200, size),
        "alpha": 0.5,
        "beta": float(rng.integers(120, 220)),
        "columns": {"staff": rng.integers(0, 4, size)},
    }


def number(digits, power):
    """As text, and in units of the least coefficient."""
    return f"{digits}e{power}", int(digits) * 10 ** (int(power) + DIGITS)


class _Writer:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.new = self.pick([None, None, *VARIABLES])
        self.size = size = int(rng.integers(4, 6 if self.new == "large" else 7))
        designs = []
        while len(designs) < 3:
            self.data = network(rng, size)
            designs = [
                d for d in brute_force.allocations(size) if brute_force.is_feasible(self.data, d)
            ]
        choices = np.array(VARIABLES[self.new][1](size) if self.new else [0])
        hub_of = np.repeat(designs, len(choices), axis=0)
        self.z = (hub_of[:, :, None] == np.arange(size)).astype(int)
        self.is_hub = np.einsum("skk->sk", self.z)
        self.chosen = np.tile(choices.reshape(len(choices), -1), (len(designs), 1))
        # Most rows are made to hold in this state, so that most rules have a design.
        self.witness = rng.integers(len(hub_of))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def mask(self, dim):
        staff, level = self.data["columns"]["staff"], self.rng.integers(1, 4)
        return f"{'over(staff, ' + repr(dim) + ')' if dim == 'k' else 'staff'} < {level}", (
            staff < level
        )

    def weights(self, dim):
        names = {"k": ["capacity", "fixed_cost", "over(outflow, 'k')"], "i": ["outflow"]}[dim]
        name = self.pick(names)
        return name, self.data[name.removeprefix("over(").split(",")[0]]

    def over_hubs(self):
        z, is_hub, data = self.z, self.is_hub, self.data
        (mask, kept), (name, weights) = self.mask("k"), self.weights("k")
        radius, some = self.rng.integers(20, 90), self.rng.random(self.size) < 0.6
        nodes = (np.flatnonzero(some) + 1).tolist()
        earlier = np.pad(is_hub, ((0, 0), (1, 0)))[:, :-1]
        filled = self.pick([".fillna(0)", ".fillna(0)", ""])
        options = [
            ("is_hub", is_hub),
            ("(1 - is_hub)", 1 - is_hub),
            ("hub_load", np.einsum("i,sik->sk", data["outflow"], z)),
            ("z.sum('i')", z.sum(1)),
            ("(time * z).sum('i')", (data["time"] * z).sum(1)),
            ("(z @ outflow)", np.einsum("i,sik->sk", data["outflow"], z)),
            (f"z.where(time > {radius}).sum('i')", (z * (data["time"] > radius)).sum(1)),
            (f"({name} * is_hub)", weights * is_hub),
            (f"(is_hub + is_hub.where({mask}, 0))", is_hub + is_hub * kept),
            (f"(is_hub + is_hub.shift(k=1){filled})", is_hub + earlier),
            ("is_hub.cumsum('k')", is_hub.cumsum(1)),
        ]
        if nodes:
            text = f"at(is_hub, k={nodes}).reindex(k=capacity.k.values){filled}"
            options.append((f"(is_hub + {text})", is_hub + is_hub * some))
        if self.new == "large":
            options += [("large", self.chosen)] * 3
        text, values = self.pick(options)
        return Piece(text, "k", values)

    def over_nodes(self):
        time, radius = self.data["time"], self.rng.integers(20, 90)
        text, values = self.pick(
            [
                ("(time * z).sum('k')", (time * self.z).sum(2)),
                (f"is_hub.where(time <= {radius}).sum('k')", self.is_hub @ (time <= radius).T),
                ("over(is_hub, 'i')", self.is_hub),
                ("(capacity * z).sum('k')", self.z @ self.data["capacity"]),
            ]
        )
        return Piece(text, "i", values)

    def single(self):
        piece = self.pick([self.over_hubs, self.over_hubs, self.over_nodes])()
        (mask, kept), (name, weights) = self.mask(piece.dim), self.weights(piece.dim)
        node = self.rng.integers(self.size)
        options = [
            (f"{piece.text}.sum()", piece.values.sum(1)),
            (f"{piece.text}.where({mask}).sum()", piece.values @ kept),
            (f"({piece.text} @ {name})", piece.values @ weights),
            (f"({piece.text}.where({mask}) @ {name})", piece.values @ (kept * weights)),
            (f"at({piece.text}, {piece.dim}={node + 1})", piece.values[:, node]),
        ]
        if self.new in ("flag", "count"):
            options.append((self.new, self.chosen[:, 0]))
        text, values = self.pick(options)
        return Piece(text, "", values[:, None])

    def piece(self, dim):
        return {"k": self.over_hubs, "i": self.over_nodes, "": self.single}[dim]()

    def switch(self, dim):
        node = self.rng.integers(self.size)
        options = [(f"at(is_hub, k={node + 1})", self.is_hub[:, [node]])]
        options += [("is_hub", self.is_hub)] * (dim == "k")
        if self.new and (self.new != "large" or dim == "k"):
            options += [(self.new, self.chosen)] * 4
        text, values = self.pick(options)
        return self.pick([(text, values), (f"(1 - {text})", 1 - values)])

    def row(self):
        """A comparison's text, and the states in which it holds."""
        dim, sign = self.pick(["k", "k", "i", "", ""]), self.pick(["<=", "<=", ">=", ">=", "=="])
        power = self.pick([0, 0, self.rng.integers(-15, 10)])
        terms, total = [], 0
        for _ in range(self.pick([1, 1, 2])):
            piece, digits = self.piece(dim), int(self.pick([1, 1, 2, 3, -1, -7]))
            terms.append(f"{number(digits, power)[0]} * {piece.text}")
            total = total + digits * piece.values
        left, kept = " + ".join(terms), np.ones(total.shape[1], bool)
        if dim and self.rng.random() < 0.3:
            mask, kept = self.mask(dim)
            left = f"({left}).where({mask})"
        entries = total[self.witness]
        level = entries.max() if sign == "<=" else entries.min()
        switched = self.rng.random() < 0.6
        right, side = number(self.pick(entries) if switched else level, power)
        if switched:
            big, amount = number(self.pick([1, 1, 3, 25]), self.rng.integers(power, 21))
            (text, values), direction = self.switch(dim), -1 if sign == ">=" else 1
            right += f" {'+' if direction > 0 else '-'} {big} * {text}"
            side = side + direction * amount * values.astype(object)
        holds = SIGNS[sign](total.astype(object) * number(1, power)[1], side).astype(bool)
        return f"{left} {sign} {right}", (holds | ~kept).all(axis=1)

    def objective(self):
        """Its text, the parts that it needs, and its value in each state."""
        text, parts = "opening_cost", ""
        values = (self.is_hub @ self.data["fixed_cost"]).astype(object) * 10**DIGITS
        if self.new:
            text += f" + 20 * {self.new}.sum()"
            values += 20 * 10**DIGITS * self.chosen.sum(1).astype(object)
        if self.rng.random() < 0.4:
            node, (cost, amount) = self.rng.integers(self.size), number(1, self.rng.integers(5, 31))
            text += f" + {cost} * at(is_hub, k={node + 1})"
            values += amount * self.is_hub[:, node].astype(object)
        if self.rng.random() < 0.3:
            piece = self.single()
            cost, amount = number(self.pick([1, 3, -1]), self.pick([0, -1, -3, -9, 4]))
            text += f" + {cost} * {piece.text}"
            values += amount * piece.values[:, 0].astype(object)
        if self.rng.random() < 0.25:
            piece, big = self.over_hubs(), f"1e{self.rng.integers(5, 21)}"
            parts = "@variable\ndef peak():\n    return continuous()\n\n"
            parts += f"@constraint\ndef highest(peak, {self.arguments}):\n"
            parts += f"    return peak >= {piece.text} - {big} * (1 - is_hub)\n\n"
            text += " + 2 * peak"
            values += 2 * 10**DIGITS * (piece.values * self.is_hub).max(1).astype(object)
        scale = self.pick(["1", "1", f"1e{self.rng.integers(-15, 13)}"])
        values = np.array([value / 10**DIGITS * float(scale) for value in values])
        return f"{scale} * ({text})", parts, values

    @property
    def arguments(self):
        names = "z, is_hub, hub_load, time, outflow, capacity, fixed_cost, staff"
        return f"{names}, {self.new}" if self.new else names

    def write(self):
        text = (
            f"@variable\ndef {self.new}():\n    return {VARIABLES[self.new][0]}\n\n"
            if self.new
            else ""
        )
        rows = [self.row() for _ in range(self.pick([1, 1, 2]))]
        for count, (row, _) in enumerate(rows):
            text += f"@constraint\ndef rule_{count}({self.arguments}):\n    return {row}\n\n"
        objective, parts, values = self.objective()
        peak = "peak, " * bool(parts)
        text += f"{parts}@minimize\ndef total({peak}opening_cost, {self.arguments}):\n"
        text += f"    return {objective}\n"
        allowed = np.all([holds for _, holds in rows], axis=0)
        return RandomRule(self.data, text, values[allowed].min() if allowed.any() else None)
