"""Digests of what a model's edited parts evaluate to, wherever their data come from.

They cover only what reaches a method: the data, the variables, the objective and the rows. The
order of rows and terms does not count, since sets and queries have none, and neither does the
numbering of the variables, which differs from one build to the next.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pandas.util import hash_array

from chc_dsl.digest import digest
from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.building.arithmetic.row_layout import in_rows
from chc_dsl.language.building.evaluation import Evaluation
from chc_dsl.language.loading.definitions import Part
from chc_dsl.language.parts import ROW_KINDS, Misuse

Hashes = NDArray[np.uint64]

# Stands beside the parts' names for the choice of parts, which data can make too.
OUTLINE = "the choice of parts"
CAUSES = (
    "Its data changed while the command ran, differ on the machine that solved it, or are random "
    "(make a seeded generator inside the part)."
)


class PartDigests:
    """Follows every evaluation for one job, and refuses a part that does not keep its value."""

    def __init__(self, model: Formulation, is_quick: Callable[[Part], bool]) -> None:
        self._model = model
        # The parts that carry an edit to the methods. Given these, the stock ones are settled.
        self.parts = {
            part
            for part in model.parts.values()
            if _is_final(model, part) and not all(map(model.is_stock, _makings(model, part)))
        }
        self._followed = set(filter(is_quick, self.parts))
        self.found = {OUTLINE: _outline(model)}
        self._expected: Mapping[str, str] = {}

    @property
    def missing(self) -> tuple[str, ...]:
        """The names of the parts in use that have no digest yet."""
        used = self.parts.intersection(self._model.in_use)
        return tuple(sorted({part.name for part in used} - self.found.keys()))

    @property
    def following_beta(self) -> frozenset[str]:
        """The names of the parts that may have other digests at another window."""
        return frozenset(
            part.name
            for part in self._followed
            if any("beta" in used.arguments for used in self._model.reach([part]))
        )

    def expect(self, digests: Mapping[str, str]) -> None:
        """Hold the parts to the digests of an earlier evaluation."""
        self._expected = digests
        if digests.get(OUTLINE, self.found[OUTLINE]) != self.found[OUTLINE]:
            raise InputError(
                f"{self._model.files.model}: the model and its rules now have other parts than "
                f"when they were checked. {CAUSES}"
            )

    def follow(self, evaluation: Evaluation) -> None:
        """Digest what `evaluation` accepts from now on."""
        accept = evaluation.accept

        def accept_and_digest(part: Part, result: Any) -> Any:
            accepted = accept(part, result)
            if part in self._followed:
                self._record(part, _digest(self._model, part, result, accepted))
            return accepted

        evaluation.accept = accept_and_digest  # type: ignore[method-assign]

    def _record(self, part: Part, found: str) -> None:
        if self.found.setdefault(part.name, self._expected.get(part.name, found)) != found:
            raise Misuse(f"this part gave other values than it did before. {CAUSES}")


def _is_final(model: Formulation, part: Part) -> bool:
    """Whether the methods get this part's value, rather than only what other parts make of it."""
    is_given = part.kind in ("variable", *ROW_KINDS) or part.name in model.data_dims
    return model.parts.get(part.name) is part and (is_given or part is model.objective)


def _makings(model: Formulation, part: Part) -> Iterator[Part]:
    """The part and those that it uses, short of any that have a digest of their own."""
    return model.reach([part], lambda used: used is part or not _is_final(model, used))


def _outline(model: Formulation) -> str:
    # An edited part's fingerprint may hold a path or the time of day, so it is left out.
    parts = [
        (part.name, part.declared, model.is_stock(part) and model.fingerprints[part])
        for part in model.in_use
    ]
    named = [
        sorted(names)
        for names in (model.parts, model.definitions.removed, model.definitions.dualized)
    ]
    objective = "-" * model.is_maximised + model.objective.name
    return digest(sorted(map(repr, parts)), objective, sorted(model.left_out), named)


def _digest(model: Formulation, part: Part, result: Any, accepted: Any) -> str:
    if part.kind in ROW_KINDS:
        hashes = [_rows(row, ["sign", "rhs"]) for row in _flattened(result)]
    elif part.kind == "variable":
        hashes = [_hashed(repr((result.type, sorted(result.dims))))]
        hashes += [_entries(name, getattr(result, name)) for name in ("where", "lower", "upper")]
    elif part.name in model.data_dims:
        hashes = [_entries(part.name, accepted)]
    else:
        hashes = [_rows(accepted, ["const"])]
    ordered = np.sort(np.concatenate([np.zeros(0, np.uint64), *hashes]))
    return hashlib.sha256(ordered.tobytes()).hexdigest()[:16]


def _flattened(result: Any) -> Iterator[Any]:
    if isinstance(result, list | tuple):
        for item in result:
            yield from _flattened(item)
    else:
        yield result.mutable()


def _rows(linear: Any, sides: list[str]) -> Hashes:
    """One hash for each row of a linopy comparison or expression; `sides` is all but its terms."""
    data = in_rows(linear.data, sides)
    shape = (data[sides[0]].size, data.sizes["_term"])
    coefficients, labels = (data[name].values.reshape(shape) for name in ("coeffs", "vars"))
    live = (labels != -1) & (coefficients != 0)
    terms = hash_array(_variables(linear.model, labels[live]) + _hashed(coefficients[live]))
    rows = np.zeros(shape[0], np.uint64)
    np.add.at(rows, np.nonzero(live)[0], terms)
    for side in sides:
        rows = hash_array(rows) + _hashed(data[side].values)
    return rows


def _variables(model: Any, labels: NDArray[np.int64]) -> Hashes:
    """For each of linopy's labels, a hash of the variable's name and the entry's place."""
    hashes = np.zeros(len(labels), np.uint64)
    for name, variable in model.variables.items():
        first, end = variable.range
        if (own := (labels >= first) & (labels < end)).any():
            hashes[own] = _places(name, variable.labels, labels[own].astype(np.int64) - first)
    return hashes


def _entries(name: str, value: Any) -> Hashes:
    array = xr.DataArray(value)
    places = _places(name, array, np.arange(array.size))
    return hash_array(places + _hashed(array.values.astype(float)))


def _places(name: str, array: xr.DataArray, entries: NDArray[np.int64]) -> Hashes:
    """For these of the flattened entries, a hash of `name` and the entry's labels."""
    hashes = np.full(len(entries), _hashed(name)[0])
    for dim in reversed(array.dims):
        entries, along = np.divmod(entries, array.sizes[dim])
        hashes += _hashed([f"{dim}={label}" for label in array.get_index(dim)])[along]
    return hash_array(hashes)


def _hashed(values: Any) -> Hashes:
    """Flattened. Numbers count to the last bit: a limit may stand beside a big M."""
    flat = np.ravel(values)
    if flat.dtype.kind in "UO":
        return hash_array(flat.astype(object))
    # -0.0 is 0.0, and NaN has many patterns of bits.
    return hash_array(np.where(np.isnan(flat), np.nan, flat.astype(float) + 0.0))
