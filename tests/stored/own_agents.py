"""Plays an agent of every kind into the folder `out`, for as many episodes as the argument says"""

import sys

import numpy as np

import agents


class Nth:
    def __init__(self, skip=0):
        self.skip = skip

    def reset(self, instance, seed=None):
        pass

    def act(self, observation):
        return np.flatnonzero(observation["action_mask"])[self.skip]


def enclosing(skip):
    class Enclosed(Nth):
        def act(self, observation):
            return np.flatnonzero(observation["action_mask"])[skip]

    return Enclosed()


if __name__ == "__main__":
    entrants = {
        "built-in": "pooled-greedy,samples=500",
        "text": "own_agents.py:Nth,skip=1",
        "class": Nth,
        "object": Nth(3),
        "closure": enclosing(2),
    }
    agents.evaluate("karate", entrants, budgets=4, episodes=int(sys.argv[1]), out="out")
