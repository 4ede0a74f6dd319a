"""From a model's files to a checked formulation."""

from chc_dsl.language.checks import check_arguments, check_structure
from chc_dsl.language.evaluation import Inputs
from chc_dsl.language.files import ModelFiles
from chc_dsl.language.formulation import Formulation


def load(files: ModelFiles, inputs: Inputs) -> Formulation:
    model = Formulation(files)
    check_structure(model)
    check_arguments(model, inputs.columns, inputs.parameters)
    return model
