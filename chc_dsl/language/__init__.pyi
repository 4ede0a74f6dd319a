from .analysis.decomposition import Block, Decomposition, decompose
from .analysis.formulation import Formulation
from .analysis.likely_mistakes import ForeignPart, check_parameter_is_used, check_structure
from .analysis.recognition import (
    added_quantities,
    beta_is_only_the_window,
    edited_parts,
    edited_rules,
    edits,
    edits_see_masks,
    has_stock_window,
    limiting_parts,
    problem_key,
    recognise,
    remarks,
    seeks_the_least_window,
)
from .analysis.stock import BYTES_PER_ENTRY_OF_X, DATA_DIMS, LEG_DIMS
from .building.builder import Builder
from .building.built import Built
from .building.evaluation import Evaluation, Inputs
from .building.legs_as_data import checked_on
from .building.linear import Linear
from .building.linear_carriage import linearised, needs_shares
from .building.part_digests import OUTLINE, PartDigests
from .carriage import carried
from .indexing import at, diagonal, exists, over
from .loading.definitions import Part
from .loading.files import ModelFiles, candidate_paths, find_model_file, lookup_folders
from .loading.opened_files import checksums, file_checksum, watching
from .loading.sources import Texts
from .output.differences import changes_in_place
from .output.export import export_model
from .output.printing import row_in_words, show_model
from .parts import (
    ROW_KINDS,
    Domain,
    binary,
    constraint,
    continuous,
    cut,
    dualize,
    expression,
    include,
    integer,
    maximize,
    minimize,
    parameter,
    preprocessing,
    remove,
    variable,
)

__all__ = [
    "BYTES_PER_ENTRY_OF_X",
    "DATA_DIMS",
    "LEG_DIMS",
    "OUTLINE",
    "ROW_KINDS",
    "Block",
    "Builder",
    "Built",
    "Decomposition",
    "Domain",
    "Evaluation",
    "ForeignPart",
    "Formulation",
    "Inputs",
    "Linear",
    "ModelFiles",
    "Part",
    "PartDigests",
    "Texts",
    "added_quantities",
    "at",
    "beta_is_only_the_window",
    "binary",
    "candidate_paths",
    "carried",
    "changes_in_place",
    "check_parameter_is_used",
    "check_structure",
    "checked_on",
    "checksums",
    "constraint",
    "continuous",
    "cut",
    "decompose",
    "diagonal",
    "dualize",
    "edited_parts",
    "edited_rules",
    "edits",
    "edits_see_masks",
    "exists",
    "export_model",
    "expression",
    "file_checksum",
    "find_model_file",
    "has_stock_window",
    "include",
    "integer",
    "limiting_parts",
    "linearised",
    "lookup_folders",
    "maximize",
    "minimize",
    "needs_shares",
    "over",
    "parameter",
    "preprocessing",
    "problem_key",
    "recognise",
    "remarks",
    "remove",
    "row_in_words",
    "seeks_the_least_window",
    "show_model",
    "variable",
    "watching",
]
