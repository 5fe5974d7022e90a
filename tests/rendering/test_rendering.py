import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

from imma_env import IMMAEnv, load_graph
from imma_env.rendering.layout import lay_out
from imma_env.rendering.scene import Role, Scene


def small_env(render_mode):
    graph = nx.DiGraph([("a", "b"), ("c", "d$\\x$\x1b[31m"), ("e", "f"), ("g", "g")])
    env = IMMAEnv(graph, beta=[1, 1, 1, 0, 0, 1, 1], budget=9, render_mode=render_mode)
    env.reset(seed=0)
    return env


def test_ansi_gives_the_status_and_the_last_trial():
    env = small_env("ansi")
    assert env.render() == "spread 0 of 7 | budget left 9 of 9 | trials 0\nno trial yet\n"
    lines = []
    for node in (0, 3, 1):
        env.step(node)
        lines.append(env.render().splitlines()[1])
    assert lines == [
        "node 'a' accepted trial 1 at cost 1; 2 newly active",
        "node 'd$\\\\x$\\x1b[31m' refused trial 1 at cost 1",
        "node 'b' was masked; wasted 1",
    ]


def test_every_role_is_drawn_in_its_colour():
    env = small_env("rgb_array")
    for node in (0, 4, 2):
        env.step(node)
    assert Scene(env.instance, env._episodes.state, env._steps()).roles().tolist() == [
        *(Role.SEED_NODE, Role.INFLUENCED, Role.SEED_NODE, Role.LATEST_CASCADE),
        *(Role.REFUSED, Role.INACTIVE, Role.INACTIVE),
    ]
    frame = env.render()
    assert (frame.shape, frame.dtype) == ((640, 640, 3), np.uint8)
    colours = set(map(bytes, frame[70:580].reshape(-1, 3)))  # between the heading and the legend
    assert {bytes.fromhex(x) for x in ("0072B2", "56B4E9", "E69F00", "000000")} <= colours
    env.step(3)
    assert not np.array_equal(frame, env.render())


def test_rendering_is_stable_and_leaves_the_episode_alone():
    drawn, plain = (gym.make("IMMA-v0", graph="karate", render_mode="rgb_array") for _ in "ab")
    for env in (drawn, plain):
        env.reset(seed=0)
    for node in range(3):
        drawn.render()
        np.testing.assert_equal(drawn.step(node), plain.step(node))
    assert np.array_equal(drawn.render(), plain.render())
    assert drawn.np_random.random() == plain.np_random.random()


def test_a_large_graph_is_drawn_in_a_stated_part():
    layout = lay_out(load_graph(nx.star_graph(600)))
    assert len(layout.nodes) == 500
    assert "500 nodes of highest out-degree" in layout.caption


def test_human_mode_works_headless_and_closes_its_window():
    env = small_env("human")
    env.step(0)
    assert env.render() is None
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning:moviepy")
def test_record_video(tmp_path):
    env = gym.make("IMMA-Tiny-v0", render_mode="rgb_array")
    with gym.wrappers.RecordVideo(env, str(tmp_path / "videos")) as recorded:
        recorded.reset(seed=0)
        recorded.step(1)
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert video.stat().st_size > 1000
