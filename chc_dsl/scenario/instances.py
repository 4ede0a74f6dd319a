"""The `instances` of a scenario: each network, loaded once, at each alpha and window."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from chc_dsl.inputs import Location
from chc_dsl.networks import (
    GeneratedSpec,
    NetworkSpec,
    ap,
    checksum,
    have_same_flows,
    load_network,
    parse_spec,
)
from chc_dsl.scenario.document import Document
from chc_dsl.scenario.placed_errors import blamed_on, check_sweeps
from chc_dsl.scenario.schema import FrontierRange, InstanceEntry, Window
from chc_dsl.scenario.values import sweep, sweep_size

# All of a study's networks are in memory together: this is 2 GB of times.
MAX_TIMES = 250_000_000


@dataclass(frozen=True)
class PlannedInstance:
    """A loaded network at one alpha, and at one window or over a range of them."""

    network: xr.Dataset
    alpha: float
    beta: float
    frontier: tuple[float, float] | None


def count_instances(entry: InstanceEntry) -> int:
    """How many instances an entry asks for, counted before any network is loaded."""
    networks = sum(sweep_size(_generator_options(network)) for network in entry.network)
    return networks * len(entry.alpha) * len(entry.beta)


def plan_instances(document: Document, entries: list[InstanceEntry]) -> list[PlannedInstance]:
    """Every combination that the entries ask for, in their order. None may come twice."""
    # Everything that is quick to check comes before the first network is loaded.
    checked = [
        (list(_specs(document, entry, at)), list(_windows(document, entry, at)), entry, at)
        for index, entry in enumerate(entries)
        for at in [("instances", index)]
    ]
    shelf = _Shelf(document)
    shelf.check_generated([spec for specs, *_ in checked for spec in specs])
    planned: dict[tuple[Any, ...], tuple[PlannedInstance, Location]] = {}
    for specs, windows, entry, at in checked:
        networks = [shelf.load(spec, place, entry.offline is not None) for spec, place in specs]
        for network, alpha, (beta, frontier) in itertools.product(networks, entry.alpha, windows):
            key = (name := network.attrs["name"], alpha, beta, frontier)
            if key in planned:
                first = planned[key][1]
                where = "twice here" if first == at else f"at {document.place(first)} too"
                document.refuse(
                    at,
                    f"{name} with alpha {alpha:g} and beta {beta:g} is asked for {where}. "
                    "Remove one.",
                )
            planned[key] = PlannedInstance(network, alpha, beta, frontier), at
    return [instance for instance, _ in planned.values()]


def _generator_options(network: Any) -> Mapping[str, Any]:
    options = network.get("generate") if isinstance(network, Mapping) else None
    return options if isinstance(options, Mapping) else {}


def _specs(
    document: Document, entry: InstanceEntry, at: Location
) -> Iterator[tuple[str | NetworkSpec, Location]]:
    for index, network in enumerate(entry.network):
        place = (*at, "network", index)
        if isinstance(network, str):
            yield str(network), place
            continue
        if not isinstance(network, Mapping):
            document.refuse(place, "a network is a name such as demo, or `key: value` pairs.")
        options = _generator_options(network)
        check_sweeps(document, (*place, "generate"), options)
        for name, chosen in sweep(network.get("name") or "", options):
            keys = dict(network)
            if options:
                keys["generate"] = chosen
            if options and isinstance(keys.get("name"), str):
                keys["name"] = name
            with blamed_on(document, place):
                spec = parse_spec(keys)
            yield spec, place


def _windows(
    document: Document, entry: InstanceEntry, at: Location
) -> Iterator[tuple[float, tuple[float, float] | None]]:
    for index, beta in enumerate(entry.beta):
        with blamed_on(document, (*at, "beta", index)):
            if isinstance(beta, Mapping):
                low, high = FrontierRange.model_validate(beta).frontier
                window: tuple[float, tuple[float, float] | None] = high, (low, high)
            else:
                window = Window.model_validate({"beta": beta}).beta, None
        yield window


class _Shelf:
    """The networks loaded so far. Runs on one network share one Dataset."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.by_spec: dict[tuple[str, bool], xr.Dataset] = {}
        self.by_name: dict[str, tuple[xr.Dataset, Location]] = {}
        self.times = 0

    def check_generated(self, specs: list[tuple[str | NetworkSpec, Location]]) -> None:
        times = 0
        for spec, place in {repr(spec): (spec, place) for spec, place in specs}.values():
            if isinstance(spec, GeneratedSpec):
                self._check_total(times := times + spec.generate.nodes**2, place)

    def load(self, spec: str | NetworkSpec, place: Location, may_stand_in: bool) -> xr.Dataset:
        key = repr(spec), may_stand_in
        if key not in self.by_spec:
            with blamed_on(self.document, place):
                try:
                    network = load_network(spec, self.document.path.parent)
                except ap.DataUnavailable as error:
                    if not may_stand_in:
                        raise ap.DataUnavailable(
                            f"{error} With `offline: generated`, a stand-in is used instead."
                        ) from error
                    network = ap.stand_in(str(spec))
            self.by_spec[key] = self._the_one_named_like(network, place)
        return self.by_spec[key]

    def _the_one_named_like(self, network: xr.Dataset, place: Location) -> xr.Dataset:
        name = network.attrs["name"]
        first, first_place = self.by_name.setdefault(name, (network, place))
        if first is network:
            self.times += network["time"].size
            self._check_total(self.times, place)
        elif checksum(first) != checksum(network) or not have_same_flows(first, network):
            self.document.refuse(
                place,
                f"this network and a different one at {self.document.place(first_place)} are both "
                f"called '{name}'. Give one its own `name`, beside its files.",
            )
        elif (units := network.attrs.get("units")) and first.attrs.setdefault(
            "units", units
        ) != units:
            where = self.document.place(first_place)
            self.document.refuse(place, f"'{name}' has other `units` at {where}.")
        return first

    def _check_total(self, times: int, place: Location) -> None:
        if times > MAX_TIMES:
            self.document.refuse(
                place,
                f"the networks together pass the limit of {MAX_TIMES:,} times (nodes squared). "
                "Split the scenario.",
            )
