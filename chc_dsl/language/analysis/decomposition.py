"""The blocks that a model falls into once its dualised constraints are gone."""

from dataclasses import dataclass

from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import STOCK_NAMES
from chc_dsl.language.loading.definitions import Part


@dataclass(frozen=True)
class Block:
    """Variables and constraints that can be solved without any other block's."""

    # "L_" and its first variable.
    name: str
    variables: tuple[str, ...]
    constraints: tuple[str, ...]


@dataclass(frozen=True)
class Decomposition:
    """A model's blocks, and the constraints that are priced to keep them apart."""

    blocks: tuple[Block, ...]
    dualized: tuple[str, ...]
    # Those among `dualized` that no file named: kept, they would have joined two blocks.
    linking: tuple[str, ...]


def decompose(model: Formulation) -> Decomposition:
    """Split a model into blocks by which variables its constraints share.

    A constraint is dualised if a file says so, or if it would join blocks that were laid out before
    it. So a rule on both z and x cannot merge L_z with L_x.
    """
    variables = [part for part in model.in_use if part.kind == "variable"]
    variables.sort(key=lambda part: (part.name != "z", part.name not in STOCK_NAMES))
    group = {part.name: frozenset([part.name]) for part in variables}
    named = [name for name in model.constraints if name in model.definitions.dualized]
    kept, linking = [], []
    # The stock constraints lay the blocks out, then the model file's own, and rules come last.
    for part in sorted(model.constraints.values(), key=lambda part: _standing(model, part)):
        if part.name in named:
            continue
        joined = {group[name] for name in model.variables_of(part)}
        earlier = {v.name for v in variables if _standing(model, v) < _standing(model, part)}
        if sum(not earlier.isdisjoint(members) for members in joined) > 1:
            linking.append(part.name)
        else:
            kept.append(part)
            merged = frozenset[str]().union(*joined)
            group |= dict.fromkeys(merged, merged)
    blocks = []
    for members in dict.fromkeys(group.values()):
        names = tuple(part.name for part in variables if part.name in members)
        inside = tuple(part.name for part in kept if model.variables_of(part) & members)
        blocks.append(Block(f"L_{names[0]}", names, inside))
    return Decomposition(tuple(blocks), (*named, *linking), tuple(linking))


def _standing(model: Formulation, part: Part) -> int:
    if model.is_stock(part) or (part.kind == "variable" and part.name in STOCK_NAMES):
        return 0
    return 1 if part.read_from[0] == model.files.model else 2
