"""The compiled solver. It is imported only to be compiled.

It works on plain pointers into memory that the caller owns, so that its machine code needs no runtime and loads
without numba. The symbols, throughout:

    x, y, z   the variables, the rows' multipliers and the bounds' multipliers
    Q, c, A   the program's matrix, linear term and rows, scaled to be of size one
    n, m      the numbers of variables and of rows (distance limits included)
    k, r      the numbers of members of the working set and of binding rows
    t, σ      the penalty's weight and the proximal term's

A variable's *breakpoints* are its bounds and the centres of the distances. It either rests, as a rule on a breakpoint,
or is a *member* and moves in the *segment* between two. There every distance is linear, so costs and turnover need no
extra variables.
"""
