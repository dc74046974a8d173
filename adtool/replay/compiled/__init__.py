"""A tape as loops, and a C function for each kind of loop.

`planning` finds the loops and lays out their memory. `kernel_source` writes their C, from `bodies`.
`compiler` builds it, once `earning` says so, and `machine` runs it. `export` makes it all one file.
"""
