"""Degrees and reach in the residual graph, which is the graph of the inactive nodes.

A node's *reach* within h hops is 1 plus the summed probabilities of its walks of up to h arcs that
never step straight back. On a tree that is the expected spread within h hops, and elsewhere more.
"""
