"""Putting sums of terms in the place of variables, which is how a pair cost is made linear."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from chc_dsl.programs.arrays import Floats, Positions
from chc_dsl.programs.pair_costs import PairCost
from chc_dsl.programs.program import Program, Rows

# Columns, and a factor for each. One that is inf fixes its column at 0.
Terms = tuple[Positions, Floats]


def substituted(program: Program, terms: Mapping[str, Terms]) -> tuple[Program, sparse.csr_array]:
    """Without these variables of one entry, and with their terms wherever they stood.

    Also the matrix that turns the new program's values into the old one's.
    """
    gone = [int(program.columns[name]) for name in terms]
    kept = np.delete(np.arange(program.width), gone)
    position, upper = np.full(program.width + 1, -1), program.upper.copy()
    position[kept] = np.arange(len(kept))
    entries = [(kept, kept, np.ones(len(kept)))]
    for column, (columns, factors) in zip(gone, terms.values(), strict=True):
        upper[columns[factors == np.inf]] = 0
        live = (factors != 0) & (factors < np.inf)
        entries.append((np.full(live.sum(), column), columns[live], factors[live]))
    old, new, factors = map(np.concatenate, zip(*entries, strict=True))
    back = sparse.csr_array((factors, (old, position[new])), (program.width, len(kept)))
    rows = replace(program.rows, matrix=(program.rows.matrix @ back).sorted_indices())
    matters = (np.diff(rows.matrix.indptr) > 0) | (rows.lower > 0) | (rows.upper < 0)
    row_position = matters.cumsum() - 1
    rewritten = Program(
        program.cost @ back,
        program.lower[kept],
        upper[kept],
        program.integer[kept],
        rows[np.flatnonzero(matters)],
        program.offset,
        {name: position[own] for name, own in program.columns.items() if name not in terms},
        {name: row_position[own[matters[own]]] for name, own in program.rows_of.items()},
        {name: pair for name, pair in program.pair_costs.items() if name not in terms},
    )
    return rewritten, back


def with_flows_between_hubs(program: Program) -> tuple[Program, sparse.csr_array]:
    """The flow formulation of a program's pair costs, where every node has one hub.

    Each gets a variable over (i, k, m), with k and m among the hubs that z has. The matrix is as
    in `substituted`.
    """
    width, terms = program.width, {}
    if not program.pair_costs:
        return program, sparse.eye_array(width, format="csr")
    for number, (name, pair) in enumerate(program.pair_costs.items(), 1):
        program, terms[name] = _with_shares(program, pair, f"share#{number}")
    linear, back = substituted(program, terms)
    return linear, back[:width]


def _with_shares(program: Program, pair: PairCost, name: str) -> tuple[Program, Terms]:
    """Σ_m y_ikm = z_ik and Σ_k y_ikm = Σ_j z_jm w_ij / O_i, which hold on any prices."""
    hubs = np.flatnonzero((program.columns["z"] >= 0).any(axis=0))
    z, price = program.columns["z"][:, hubs], pair.price[np.ix_(hubs, hubs)]
    outflow = pair.weight.sum(axis=1)
    sends = np.flatnonzero(outflow)
    at, k, m = np.nonzero((z >= 0)[sends, :, None] & (price < np.inf))
    added, width = program.width + np.arange(len(at)), program.width + len(at)
    y = np.full((*z.shape, len(hubs)), -1)
    y[sends[at], k, m] = added
    places, count = np.flatnonzero(z >= 0), len(sends) * len(hubs)
    allocations = sparse.csr_array((np.ones(len(places)), (places, z[z >= 0])), (z.size, width))
    groups = []
    for ends, hub in ((np.eye(len(z))[sends], k), (pair.weight[sends] / outflow[sends, None], m)):
        by_hub = sparse.kron(sparse.csr_array(ends), sparse.eye_array(len(hubs)), "csr")
        shares = sparse.csr_array((np.ones(len(at)), (at * len(hubs) + hub, added)), (count, width))
        matrix = sparse.csr_array(shares - by_hub @ allocations)
        rows = Rows(matrix, np.zeros(count), np.zeros(count))
        groups.append(rows[np.flatnonzero(np.diff(matrix.indptr))])
    wider = program.with_rows(Rows.stacked(groups, width))
    wider.integer[added] = False
    terms = added, outflow[sends[at]] * price[k, m]
    return replace(wider, columns={**program.columns, name: y}), terms
