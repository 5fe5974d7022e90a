"""Draw what two agents did in one world, from the shipped episodes of the majority suite."""

from matplotlib.figure import Figure

import agents

figure = Figure(figsize=(12, 6.4), layout="constrained")
for axes, name in zip(figure.subplots(1, 2), ("draft-greedy", "gnn"), strict=True):
    episode = agents.replay(
        suite="majority", agent=name, graph="social", episode=0, render_mode="rgb_array"
    )
    axes.imshow(episode.env.render())
    axes.set_title(f"{name} reaches {episode.steps[-1]['spread']}")
    axes.axis("off")
    print(f"{name} asked {episode.asked}")
figure.savefig("side_by_side.png")
