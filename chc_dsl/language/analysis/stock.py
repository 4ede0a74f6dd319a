"""The fingerprints of the stock parts, which is what the kernels and the verifier implement.

They are written down here, not read from models/, so that an edit to a stock file shows as an
edit. A part that changes in a release needs its kernel checked and its new fingerprint added;
the old one stays, for users' copies.
"""

from collections.abc import Mapping

STOCK: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "first_and_last_legs.py": {
        "first_leg": ("809d69752dbc401d",),
        "last_leg": ("0e3a8cd1084fde3b",),
    },
    "legs.py": {
        "hub_leg": ("22f998586708512c",),
        "quickest_from_hub": ("8d3638fc5cfff086", "e5fc10129e1d9b14"),
        "quickest_to_hub": ("f05e9d84a1ff343b", "daca62a53729914f"),
    },
    "allocation.py": {
        "z": ("fe94a5b9faa6c65b",),
        "is_hub": ("4b40033272ad3999",),
        "hub_load": ("f6cc48ffaad5539f",),
        "opening_cost": ("a5c1169ffef16346",),
        "only_to_hubs": ("22ecc4711c77a2dc",),
        "hub_capacity": ("c9f89bb676cf76c7",),
        "within_reach": ("50313a83d1fd3456", "ef915ec7065bdf68"),
        "can_be_hub": ("cf692f191913dff6",),
    },
    "four_index.py": {
        "trip_time": ("987d3255d1a1f2cf", "53e6858123a55c84"),
        "x": ("dbfbb95e9dfc434e",),
        "one_route": ("857ea1fc778a0b02",),
        "first_hub": ("1c99c2bacaffa543",),
        "second_hub": ("7f493fd60b5fd218",),
        "time_window": ("26241ab379ba41a6",),
        "fast_enough": ("a5feb4a84cc7802b",),
    },
    "radius.py": {
        "radius_out": ("e49ab21140d540f5",),
        "radius_in": ("e49ab21140d540f5",),
        "single_allocation": ("2a7727148754f8b7",),
        "within_radius_out": ("535b7859b87e6bfc", "90fbab06d1f19945"),
        "within_radius_in": ("d43399b1b6fc644f", "f6cad26865a6e34e"),
        "time_window": ("7a6a6d792aab9249", "1cab3babe884d231"),
        "only_if_open": ("443d60215b776b56", "6f0dd55d9ec5dfe5"),
    },
    "lagrangean.py": {
        "capacity_cover": ("581cdfec1bc1e1e9",),
    },
    "lagrangean_tight.py": {
        "every_node_allocated": ("290adb2f47aeedfe",),
        "rim_nodes": ("55d0dacf06fc3742",),
        "hardest_to_reach": ("f8b94f7a686820b9", "aa0620dd485223c1"),
        "no_conflicts_with_rim": ("f1c38a493de81356", "ad33643957be6212"),
    },
}

STOCK_NAMES = frozenset(name for parts in STOCK.values() for name in parts)
STOCK_PARTS = frozenset(
    (name, fingerprint)
    for parts in STOCK.values()
    for name, fingerprints in parts.items()
    for fingerprint in fingerprints
)
# Earlier forms of the parts above, which take `time` for the first and last legs, and one window.
WITH_TIME_AS_LEGS = frozenset(
    {
        ("quickest_from_hub", "8d3638fc5cfff086"),
        ("quickest_to_hub", "f05e9d84a1ff343b"),
        ("within_reach", "50313a83d1fd3456"),
        ("trip_time", "987d3255d1a1f2cf"),
        ("within_radius_out", "535b7859b87e6bfc"),
        ("within_radius_in", "d43399b1b6fc644f"),
        ("time_window", "7a6a6d792aab9249"),
        ("only_if_open", "443d60215b776b56"),
        ("hardest_to_reach", "f8b94f7a686820b9"),
        ("no_conflicts_with_rim", "f1c38a493de81356"),
        ("first_leg", "i"),
        ("hub_leg", "k"),
        ("last_leg", "m"),
        ("time", "i"),
    }
)
# Parts of ready files that the package knows. They count as edits, and take no name from a user.
# They get the stock legs, whatever else has those names, and the search solves the first five.
LEAST_WINDOW: Mapping[str, str] = {
    "longest_collection": "e49ab21140d540f5",
    "longest_delivery": "e49ab21140d540f5",
    "longest_time": "0678daf55c298bb8",
    "no_trip_is_longer": "0498568eb1195737",
    "shortest_window": "3560565427d1197a",
}
READY_PARTS = frozenset({*LEAST_WINDOW.items(), ("linked_to_its_hub", "d14e6025c1846119")})
# Stock names that users' files and data could have had first, and then keep.
LATER_NAMES = ("first_leg", "last_leg")
LEG_DIMS: Mapping[str, tuple[str, ...]] = {
    "first_leg": ("i", "k"),
    "hub_leg": ("k", "m"),
    "last_leg": ("m", "j"),
}
# The stock formulations, each with a variable that tells it.
FORMULATIONS = {"four_index.py": "x", "radius.py": "radius_out"}
# The arguments that an instance fills. A @parameter of the same name changes that data.
DATA_DIMS: Mapping[str, tuple[str, ...]] = {
    "time": ("i", "k"),
    "outflow": ("i",),
    "capacity": ("k",),
    "fixed_cost": ("k",),
    "hub_allowed": ("k",),
    "alpha": (),
    "beta": (),
}
# The least that linopy needs for each of the n⁴ entries of the stock x, masked or not.
BYTES_PER_ENTRY_OF_X = 100


def home_of(name: str) -> str | None:
    """The stock file that has a part of this name."""
    return next((file for file, parts in STOCK.items() if name in parts), None)
