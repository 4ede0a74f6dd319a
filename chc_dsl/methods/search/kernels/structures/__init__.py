"""What the kernels work on: the problem, sets of nodes, the tree's levels and the simplex."""
