"""The methods by name, which stands nowhere else in the package. Importing this loads no solver."""

from dataclasses import dataclass

from chc_dsl.methods.options import (
    GivenOptions,
    ImprovedOptions,
    LagrangeanOptions,
    NoOptions,
    SearchOptions,
)


@dataclass(frozen=True)
class Registration:
    """What is known of a method without importing it."""

    # "module:class" under chc_dsl.methods, of a class that follows `core.protocol.Method`.
    implementation: str
    # The model file that it solves unless the scenario names one; None where it must.
    model: str | None
    # Whether it ends in a proof, given time.
    exact: bool
    # What it is, in one line for the report.
    summary: str
    options: type[NoOptions] = NoOptions
    # For a method with no formulation of its own: the file to take if a rule needs a part of it.
    other_model: str | None = None
    # Its like in the paper's table, if it has one.
    in_the_paper: str | None = None
    # Whether it is a method of the paper, as printed there.
    as_printed: bool = False
    # Runs are done in this order, so that the quick answers can be read first.
    slowness: int = 2
    # False where it only judges a design of the user's, and so is no rival of the others.
    seeks: bool = True

    @property
    def module(self) -> str:
        """The full name of the module that holds the implementation."""
        return f"chc_dsl.methods.{self.implementation.partition(':')[0]}"


_WHOLE_MODEL = "mip.whole_model:WholeModel"
_LAGRANGEAN = "lagrangean.method:Lagrangean"

METHODS: dict[str, Registration] = {
    "four_index": Registration(
        _WHOLE_MODEL,
        "four_index.py",
        exact=True,
        summary="The 4-index model, with a binary for every route of every trip, solved by HiGHS.",
        in_the_paper="4-index",
        as_printed=True,
        slowness=4,
    ),
    "four_index_lazy": Registration(
        "lazy_routes:LazyRoutes",
        "four_index.py",
        exact=True,
        summary="The 4-index model without its routes, whose rows are added only where broken.",
        in_the_paper="4-index",
        slowness=1,
    ),
    "radius": Registration(
        _WHOLE_MODEL,
        "radius.py",
        exact=True,
        summary="A compact model with a radius for each hub, solved by HiGHS.",
        slowness=3,
    ),
    "mip": Registration(
        _WHOLE_MODEL,
        None,
        exact=True,
        summary="The scenario's own model file, solved by HiGHS.",
        slowness=3,
    ),
    "search": Registration(
        "search.driver:Search",
        "radius.py",
        exact=True,
        summary="A branch and bound over hubs and their radii, made for this problem.",
        options=SearchOptions,
        other_model="four_index.py",
        slowness=0,
    ),
    "hprimal": Registration(
        "hprimal:HPrimal",
        "four_index.py",
        exact=False,
        summary="A heuristic that opens and fills one hub at a time. It gives no bound.",
        as_printed=True,
        slowness=0,
    ),
    "lagrangean": Registration(
        _LAGRANGEAN,
        "lagrangean.py",
        exact=False,
        summary="A Lagrangean relaxation, which bounds the cost by choosing hubs and routes "
        "apart, in subgradient steps from zero multipliers.",
        options=LagrangeanOptions,
        in_the_paper="Lagrangean",
        as_printed=True,
        slowness=3,
    ),
    "lagrangean_lp": Registration(
        _LAGRANGEAN,
        "lagrangean.py",
        exact=False,
        summary="The paper's Lagrangean relaxation, with multipliers from the linear one, designs "
        "from the hubs that it opens, and hubs dropped by their bounds.",
        options=ImprovedOptions,
        in_the_paper="Lagrangean",
        slowness=1,
    ),
    "lagrangean_tight": Registration(
        _LAGRANGEAN,
        "lagrangean_tight.py",
        exact=False,
        summary="A tighter Lagrangean relaxation, with designs from the hubs that it opens, and "
        "hubs dropped by their bounds.",
        options=ImprovedOptions,
        in_the_paper="Lagrangean",
    ),
    "given": Registration(
        "questions.given_design:GivenDesign",
        "radius.py",
        exact=False,
        summary="A design from a table, held against the model. It seeks none and gives no bound.",
        options=GivenOptions,
        other_model="four_index.py",
        slowness=0,
        seeks=False,
    ),
}
# The quickest exact method: it serves where none is named, and finds least windows.
DEFAULT_METHOD = "search"
