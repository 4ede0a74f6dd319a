"""Handing a program to HiGHS."""

import highspy
import numpy as np

from chc_dsl.language.program import Program


def to_highs(program: Program) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    matrix = program.rows.matrix
    status = highs.passModel(
        program.width,
        len(program.rows),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.rows.lower,
        program.rows.upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: a coefficient or a bound is out of its range.")
    return highs
