"""Handing a named tuple to a subroutine by its address.

numba spreads a tuple over the arguments, seven for each array and more for a matrix. Copying those
at every call is slow to run, and slower to compile.
"""

from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.imputils import lower_cast, lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate

from chc_dsl.methods.core.compiled import PASSED_AS
from chc_dsl.methods.search.kernels.structures.bitsets import intrinsic

Tuple = TypeVar("Tuple", bound=type)


def by_reference(kind: Tuple) -> Tuple:
    """Mark a NamedTuple. A subroutine can then read its fields, but not unpack or return it."""
    PASSED_AS[kind] = _Reference
    return kind


class _Reference(types.Type):
    def __init__(self, held: Any) -> None:
        self.held = held
        super().__init__(f"reference({held})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.held else None

    def field(self, name: str) -> Any:
        kind = self.held.types[self.held.fields.index(name)]
        return _Reference(kind) if getattr(kind, "instance_class", None) in PASSED_AS else kind


@extending.register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.held).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        # A tuple never changes, so its fields need not be read again after every store.
        value.add_attribute("noalias")
        return value


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.held.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, value, 0, kind.held.fields.index(name))
    return place if isinstance(kind.field(name), _Reference) else builder.load(place)


@lower_cast(types.BaseNamedTuple, _Reference)
def _take_address(context: Any, builder: Any, held: Any, kind: _Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@intrinsic
def referenced(_: Any, held: Any) -> Any:
    """The address of a marked tuple, for one that is made once and passed on many times."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], held, signature.return_type)

    return _Reference(held)(held), emit
