"""Rows on Dask. Nothing here is imported until a Dask collection is given.

The solver runs in the client. Each of its rounds is one graph: a task for each block, which keeps
nothing, and a tree that adds their results in a fixed order. So Dask may move, spill or recompute
any task, and the fit has the same bits.
"""
