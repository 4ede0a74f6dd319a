"""A job's loaded model on its instance, in each of the forms that the methods work with."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from chc_dsl.language import (
    LEG_DIMS,
    Evaluation,
    Formulation,
    Inputs,
    Part,
    PartDigests,
    recognise,
)
from chc_dsl.methods.core import route_count
from chc_dsl.methods.core.infeasibility import simple_cause
from chc_dsl.methods.core.instance import Instance, Trips, for_kernels
from chc_dsl.methods.core.job import Job
from chc_dsl.programs import ANY_TRIP, Flags, Program
from chc_dsl.results import Node, PairValues

if TYPE_CHECKING:
    from chc_dsl.language import Built

# A part that uses x is evaluated beforehand, and digested, only where that is quick.
_MOST_NODES_TO_TRY_ROUTES = 30
# More windows than these are not stored with each design. Each node's slack still is.
_MOST_WINDOWS = 2500


class Unsupported(Exception):
    """This method cannot honour this model."""


class Infeasible(Exception):
    """A proof, in words, that there is no design."""


def load_the_builder() -> None:
    """Import linopy, which takes a second, and which the plain problem does without."""
    from chc_dsl.language import Builder, row_in_words  # noqa: F401


def inputs_of(job: Job) -> Inputs:
    """The data that a job's model is evaluated on."""
    return Inputs(job.network, job.alpha, job.beta, job.parameters)


class Problem:
    """What a method is asked to solve: a model on an instance, as arrays or as a program.

    Each form is made when it is first asked for, and then kept.
    """

    def __init__(self, job: Job, model: Formulation) -> None:
        self.job, self.model = job, model
        self.recognised = recognise(model)
        self._evaluation = Evaluation(model, inputs_of(job))
        self._built: dict[tuple[str, ...], Built] = {}
        self._linear: dict[tuple[str, ...], Built] = {}
        self.digests = PartDigests(model, self.is_quick)
        self.digests.follow(self._evaluation)

    @cached_property
    def instance(self) -> Instance:
        """The data, after any change by a @parameter. No rule and no preprocessing is in it."""
        data, parts = self._evaluation.data, self.model.parts
        # What a part returns is copied, since the part may go on to change it.
        time, outflow, capacity, fixed_cost = (
            np.array(data(name), float, order="C") if name in parts else for_kernels(data(name))
            for name in ("time", "outflow", "capacity", "fixed_cost")
        )
        allowed = np.empty(time.shape, bool)
        allowed[:] = data("hub_allowed") if self.recognised.mask else True
        beta = data("beta")
        by_pair = isinstance(beta, np.ndarray) and beta.ndim > 0
        trips = Trips.stock(time, float(data("alpha")), float(beta.max() if by_pair else beta))
        edited = {name: data(name) for name in LEG_DIMS if name in self.model.data_dims}
        if by_pair:
            edited["pair_windows"] = beta
        if edited:
            arrays: Any = {
                name: np.array(array, float, order="C") for name, array in edited.items()
            }
            trips = replace(trips, **arrays)
        return Instance(trips, outflow, capacity, fixed_cost, allowed)

    @cached_property
    def node_names(self) -> list[Node]:
        return list(self.job.network.variables["i"].values.tolist())

    @cached_property
    def stored_windows(self) -> PairValues | None:
        """Each pair's own window, if there are such, and few of their rows and columns differ."""
        if (windows := self.instance.trips.pair_windows) is None:
            return None
        counts = [len({line.tobytes() for line in lines}) for lines in (windows, windows.T)]
        if counts[0] * counts[1] > _MOST_WINDOWS:
            return None
        return PairValues.of(np.where(windows < ANY_TRIP, windows, np.inf))

    @cached_property
    def edited_legs(self) -> list[xr.DataArray]:
        """Arrays over some of i, k, m and j that add up to a trip. Empty if the model has none."""
        model, trips = self.model, self.instance.trips
        if not any(part.name == "trip_time" for part in model.in_use):
            return []
        if model.is_intact("trip_time", model.leg_names):
            legs = [
                self._over_trips(name)
                if name in model.leg_names
                else xr.DataArray(getattr(trips, name), dims=dims)
                for name, dims in LEG_DIMS.items()
            ]
        else:
            legs = [self._over_trips("trip_time")]
        found = [leg for leg in legs if leg is not None]
        return found if len(found) == len(legs) else []

    def _over_trips(self, name: str) -> xr.DataArray | None:
        """A part's value in the order of the nodes, if it is numbers over nodes alone."""
        part = self.model.parts.get(name)
        if part is None or not self.model.is_data(part):
            return None
        array = xr.DataArray(self._evaluation.value(part))
        if array.dtype.kind not in "iuf" or not set(array.dims) <= {"i", "j", "k", "m"}:
            return None
        return array.reindex(dict.fromkeys(array.dims, self.node_names), copy=False)

    @cached_property
    def allocations(self) -> Flags:
        """Where z exists."""
        if not self.recognised.mask:
            return self.build([]).program.columns["z"] >= 0
        where = xr.DataArray(self._evaluation.value(self.model.parts["z"]).where)
        return np.array(where.broadcast_like(self.job.network["time"]).transpose("i", "k"))

    @cached_property
    def routes(self) -> int:
        window = any(p.name == "fast_enough" and self.model.is_stock(p) for p in self.model.in_use)
        return route_count.count_routes(self.instance, self.allocations, window)

    @property
    def checking_constraints(self) -> list[str]:
        """Those that, with a plain check of the trips, say whether a design is one."""
        routing = self.recognised.routing if self.recognised.compact else frozenset()
        return [
            name
            for name, part in self.model.constraints.items()
            if name not in routing and (part.kind != "cut" or name in self.recognised.rules)
        ]

    @property
    def rule_constraints(self) -> list[str]:
        """Those that, with the plain check of trips and loads, say whether a design is one."""
        recognised = self.recognised
        return list(recognised.rules) if recognised.compact else self.checking_constraints

    def needs_routes(self, constraints: Iterable[str]) -> bool:
        """Whether building these builds the stock x, with its n⁴ entries."""
        return self._use_routes([self.model.objective, *self.model.named(constraints)])

    def is_quick(self, part: Part) -> bool:
        """Whether a part can be evaluated without a large x."""
        small = self.job.network.sizes["i"] <= _MOST_NODES_TO_TRY_ROUTES
        return small or not self._use_routes([part])

    def _use_routes(self, parts: Iterable[Part]) -> bool:
        used = self.model.reach(parts)
        return any(part.name == "x" and self.model.is_stock(part) for part in used)

    def build(self, constraints: Iterable[str]) -> Built:
        from chc_dsl.language import Builder

        names = tuple(constraints)
        if names not in self._built:
            if names and self.needs_routes(names):
                needed = route_count.needed_mib(self.instance.size, self.routes)
                if needed > self.job.memory_limit_mib:
                    raise route_count.TooLarge(self.routes, needed)
            builder = Builder(self.model, inputs_of(self.job))
            self.digests.follow(builder)
            builder.add(names)
            self._built[names] = builder.finish()
        return self._built[names]

    def linear(self, constraints: Iterable[str]) -> Built:
        """The same for a solver: with the variables and rows that its `carried` take."""
        names = tuple(constraints)
        built = self.build(names)
        if not built.carriages:
            return built
        from chc_dsl.language import linearised, needs_shares

        if names not in self._linear:
            if needs_shares(built):
                program, limit = built.program, self.job.memory_limit_mib
                route_count.check_shares_fit(
                    program.columns["z"] >= 0, len(program.pair_costs), limit
                )
            self._linear[names] = linearised(built, self.recognised.window)
        return self._linear[names]

    @property
    def prices_allocations(self) -> bool:
        """Whether the model is compact, and its objective is on z but is no cost of each hub."""
        if self.recognised.cost or not self.recognised.compact:
            return False
        program = self.build([]).program
        return program.costs_follow_z and not program.only_hubs_cost

    def source_of(self, program: Program) -> Built:
        """What a program was built as, whatever rows and columns it has gained since."""
        every = (*self._built.values(), *self._linear.values())
        return next(b for b in every if b.program.columns is program.columns)

    def simple_obstacle(self) -> str | None:
        """A simple proof that the stock constraints alone have no design."""
        if not self.recognised.window:
            return None
        names = self.job.network.variables["i"].values
        return simple_cause(self.instance, names, capacity=self.recognised.capacity)
