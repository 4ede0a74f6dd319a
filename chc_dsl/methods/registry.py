"""The methods by name, which stands nowhere else in the package. Importing this loads no solver."""

from dataclasses import dataclass

from chc_dsl.methods.options import LagrangeanOptions, NoOptions


@dataclass(frozen=True)
class Registration:
    """What is known of a method without importing it."""

    # "module:class" under chc_dsl.methods, of a class that follows `core.protocol.Method`.
    implementation: str
    # The model file that it solves unless the scenario names one; None where it must.
    model: str | None
    # Whether it ends in a proof, given time.
    exact: bool
    options: type[NoOptions] = NoOptions
    # For a method with no formulation of its own: the file to take if a rule needs a part of it.
    other_model: str | None = None
    # Its like in the paper's table, if it has one.
    in_the_paper: str | None = None

    @property
    def module(self) -> str:
        """The full name of the module that holds the implementation."""
        return f"chc_dsl.methods.{self.implementation.partition(':')[0]}"


_WHOLE_MODEL = "mip.whole_model:WholeModel"

METHODS: dict[str, Registration] = {
    "four_index": Registration(_WHOLE_MODEL, "four_index.py", exact=True, in_the_paper="4-index"),
    "radius": Registration(_WHOLE_MODEL, "radius.py", exact=True),
    "mip": Registration(_WHOLE_MODEL, None, exact=True),
    "search": Registration(
        "search.driver:Search", "radius.py", exact=True, other_model="four_index.py"
    ),
    "hprimal": Registration("hprimal:HPrimal", "four_index.py", exact=False),
    "lagrangean": Registration(
        "lagrangean.as_printed:Lagrangean",
        "lagrangean.py",
        exact=False,
        options=LagrangeanOptions,
        in_the_paper="Lagrangean",
    ),
    "lagrangean_tight": Registration(
        "lagrangean.tight:TightLagrangean",
        "lagrangean_tight.py",
        exact=False,
        options=LagrangeanOptions,
        in_the_paper="Lagrangean",
    ),
}
# The quickest exact method: it serves where none is named, and finds least windows.
DEFAULT_METHOD = "search"
