"""The linear algebra of the sweep: integrals and draws over the coefficients b, at a cost linear in the TOAs.

`structure` splits the columns of T into local and global ones, `block_basis` holds the result, and
`packed_blocks` multiplies by it. `gram_matrix` integrates the local coefficients out of the normal equations.
`gaussian` then deals with the global coefficients, and `local` with the local ones given those.
"""
