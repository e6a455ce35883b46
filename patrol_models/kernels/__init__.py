"""Inner loops that run interpreted on small games and compiled by numba on large ones.

A kernel is a plain function over numbers and arrays that gives the same answer either way.
Its array arguments may arrive as memoryviews, so it only reads and writes their single elements.
"""
