"""Estimating spreads, from reverse reachable (RR) sets or by simulation.

An RR set is the nodes that reach a random root in a random world. The share of sets that hold a
node, times n, is the node's expected spread.

    growth, cascade_sets, threshold_sets, reverse   how one set is drawn, for each model
    stopping                                        the paper's rule for how many to draw
    drawing, stored, coverage                       sets of the whole graph, for fixed plans
    batch, repair, pool, regrown_pool               sets that follow the residual graph
    evidence, certificate                           proving a choice from two pools
    monte_carlo, gains                              spreads by simulation, and `expected_gains`
"""
