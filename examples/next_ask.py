"""Whom to ask next in a real campaign.

python examples/next_ask.py --graph friends.csv --directed False --active ann bob --asked ann cy cy

With no flags it shows a campaign among the characters of Les Misérables.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

import agents
from agents.cli.flags import EnvFlags, parse_flags
from agents.cli.terminal import command_line, say
from imma_env import IMMAEnv


@dataclass
class Campaign(EnvFlags):
    """Print the five best people to ask next, by the chance of a yes times its gain, per cost."""

    graph: str = "lesmis"
    """A graph file."""
    active: tuple[str, ...] = ()
    """Those who have the message by now."""
    asked: tuple[str, ...] = ()
    """Those who were asked, once for each time."""


def main() -> None:
    campaign = parse_flags(Campaign, None)
    env = IMMAEnv(campaign.graph, budget=1e30, **campaign.env_arguments())
    state, _ = env.reset(options={"active": campaign.active, "trials": Counter(campaign.asked)})
    gains, chances, costs = (
        agents.expected_gains(env.instance, state),
        state["beta"],
        state["next_cost"],
    )
    legal = np.flatnonzero(state["action_mask"])
    say(f"{'gain if yes':>11} {'chance':>7} {'expected':>9} {'cost':>6}  name")
    for u in legal[np.argsort(-(chances * gains / costs)[legal], kind="stable")[:5]]:
        figures = f"{gains[u]:11.1f} {chances[u]:7.0%} {chances[u] * gains[u]:9.1f} {costs[u]:6.3g}"
        say(f"{figures}  {env.instance.graph.labels[u]}")
    if not len(legal):
        say("No one is left to ask.")


if __name__ == "__main__":
    with command_line(after_interrupt="nothing was changed"):
        main()
