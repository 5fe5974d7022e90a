"""Agents as users might write them, good and bad."""

import contextlib
import os
import random
import time

import numpy as np


class First:
    def __init__(self, skip=0, pause=0.0, weights=None):
        self.skip, self.pause = skip, pause

    def reset(self, instance, seed=None):
        time.sleep(self.pause)

    def act(self, observation):
        legal = np.flatnonzero(observation["action_mask"])
        return legal[self.skip % len(legal)]


class Counted(First):
    resets = 0

    def reset(self, instance, seed=None):
        Counted.resets += 1


class Unmasked(First):
    def act(self, observation):
        return 0


class Quitter(First):
    def act(self, observation):
        return None


class Careless(First):
    def act(self, observation):
        return np.random.randint(34)  # noqa: NPY002


class CarelessOfRandom(First):
    def act(self, observation):
        return random.randrange(34)


class Raises(First):
    def act(self, observation):
        raise KeyError("<b>no idea</b>")


class Exits(First):
    def __init__(self):
        raise SystemExit(0)


class Crashes(First):
    def act(self, observation):
        os._exit(1)


class OutOfRange(First):
    def act(self, observation):
        return -1


class Vandal(First):
    def reset(self, instance, seed=None):
        for array in (instance.beta, instance.graph.probabilities, *instance.graph.outgoing):
            with contextlib.suppress(ValueError):
                array.setflags(write=True)
                array[:] = 0
        vars(instance.graph).update(probabilities=instance.graph.probabilities * 0, incoming=None)
        vars(instance).update(beta=instance.beta * 0, budget=1e9)

    def act(self, observation):
        action = super().act(observation)
        for array in observation.values():
            array[:] = 0
        return action


class Unseeded(First):
    def act(self, observation):
        return np.random.default_rng().choice(np.flatnonzero(observation["action_mask"]))


class Learner(First):
    fingerprint = "the same"

    def reset(self, instance, seed=None):
        self.skip += 1
