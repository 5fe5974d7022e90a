import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import play
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

import agents
from imma_env import HiddenBeta, IMMAEnv, NodeFeatures, Shortlist

SHORT = {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "seed": 0}


@pytest.mark.parametrize(
    "env_id",
    [
        "IMMA-v0",
        "IMMA-Random-v0",
        "IMMA-Tiny-v0",
        "IMMA-Majority-v0",
        "IMMA-Hidden-v0",
        "IMMA-Waves-v0",
    ],
)
def test_check_env_passes_with_no_warning(env_id):
    check_env(gym.make(env_id))


@pytest.mark.parametrize(
    ("algorithm", "options", "wrap"),
    [
        (MaskablePPO, SHORT, None),
        (MaskablePPO, SHORT, NodeFeatures),
        (MaskablePPO, SHORT, gym.wrappers.FlattenObservation),
        (PPO, SHORT, None),
        (A2C, {"seed": 0}, None),
        (DQN, {"buffer_size": 100, "learning_starts": 20, "seed": 0}, None),
    ],
)
def test_a_stock_model_learns_and_joins_the_leaderboard(tmp_path, algorithm, options, wrap):
    env = gym.make("IMMA-v0", budget=6)
    seen = wrap(env) if wrap else env
    model = algorithm("MlpPolicy" if wrap else "MultiInputPolicy", seen, **options).learn(64)
    model.save(tmp_path / "model")
    entrant = f"sb3,path={tmp_path / 'model'}"
    played, skipped = agents.evaluate(["social", "karate"], entrant, budgets=6, episodes=2).rows
    assert (played["status"], skipped["status"]) == ("ok", "skipped")
    agent = agents.make("sb3", path=tmp_path / "model.zip")
    assert type(agent._model) is algorithm
    if algorithm is MaskablePPO:
        assert played["invalid_actions"] == 0
        actions = play(env, agent, seed=0)[0]
        observation = seen.reset(seed=0)[0]
        for action in actions:
            masks = env.unwrapped.action_masks()
            assert action == model.predict(observation, action_masks=masks, deterministic=True)[0]
            observation = seen.step(action)[0]


@pytest.mark.parametrize("kind", [DummyVecEnv, SubprocVecEnv])
def test_masks_pass_through_monitor_and_vec_envs(kind):
    envs = make_vec_env("imma_env:IMMA-v0", 2, seed=0, vec_env_cls=kind, env_kwargs={"beta": 1})
    invalid = []

    def record(variables, _):
        invalid.extend(info["invalid_action"] for info in variables["infos"])
        return True

    MaskablePPO("MultiInputPolicy", envs, **SHORT).learn(128, record)
    assert invalid == [False] * 128
    assert np.array_equal(envs.step([0, 0])[0]["action_mask"], get_action_masks(envs))
    envs.close()


def own_spreads(model, board, seen):
    """Play a leaderboard's worlds with the model itself, on what `seen` makes of the env."""
    env, spreads = gym.make("IMMA-Majority-v0", budget=6), []
    for row in board.episodes:
        over = not env.reset(seed=row["world_seed"])
        while not over:
            masks = env.unwrapped.action_masks()
            action = model.predict(
                seen(env.unwrapped.observe()), action_masks=masks, deterministic=True
            )[0]
            *_, over, _, info = env.step(action)
        spreads.append(info["spread"])
    return spreads


@pytest.mark.parametrize("scaling", ["flat statistics", "statistics by key", "rescaling"])
def test_a_scaled_model_is_played_scaled_or_refused(tmp_path, scaling):
    env, file = gym.make("IMMA-Majority-v0", budget=6), tmp_path / "model.zip"
    flat = gym.wrappers.FlattenObservation(env)
    if scaling == "rescaling":
        trained = gym.wrappers.RescaleObservation(flat, -1.0, 1.0)
        scale, option = trained.observation, "rescale=True"
    else:
        inner, keys = (flat, None) if scaling == "flat statistics" else (env, ["beta", "trials"])
        trained = VecNormalize(DummyVecEnv([lambda: inner]), norm_obs_keys=keys)
        scale, option = trained.normalize_obs, f"vec_normalize={tmp_path / 'statistics'}"
    by_key = scaling == "statistics by key"
    model = MaskablePPO("MultiInputPolicy" if by_key else "MlpPolicy", trained, **SHORT).learn(64)
    model.save(file)
    settings = {"graphs": "IMMA-Majority-v0", "budgets": 6, "episodes": 5}
    if scaling == "rescaling":
        assert (
            "rescale=True"
            in agents.evaluate(agents=f"sb3,path={file}", **settings).rows[0]["message"]
        )
    else:
        trained.save(tmp_path / "statistics")
        with pytest.raises(ValueError, match="trained under VecNormalize"):
            agents.make("sb3", path=file)
    for entrant in [f"sb3,path={file},{option}", *[model] * (scaling != "rescaling")]:
        board = agents.evaluate(agents=entrant, **settings)
        expected = own_spreads(model, board, lambda x: scale(x if by_key else flat.observation(x)))
        assert [row["spread"] for row in board.episodes] == expected


OBSERVATIONS = [
    ({}, lambda env: env),
    ({"node_features": True}, NodeFeatures),
    ({"shortlist": 9}, lambda env: Shortlist(env, 9)),
]


@pytest.mark.filterwarnings("ignore:.*render.*")
@pytest.mark.parametrize(("observed", "wrap"), OBSERVATIONS)
def test_every_attribute_and_method_is_that_of_a_dummy_vec_env(observed, wrap):
    native = agents.make_vec_env("IMMA-Majority-v0", 3, **observed)
    dummy = DummyVecEnv([lambda: wrap(gym.make("IMMA-Majority-v0"))] * 3)
    assert {name for name in dir(dummy) if name[0] != "_"} <= set(dir(native))
    names = ["observation_space", "action_space", "render_mode", "np_random_seed", "spec"]
    results = []
    for envs in (native, dummy):
        seen = [envs.seed(4), envs.set_options({"active": [0]}), envs.reset(), envs.reset_infos]
        envs.set_attr("note", "x", [0, 2])
        seen += [getattr(envs, name) for name in (*names[:3], "num_envs")]
        seen += [envs.get_attr(name) for name in names] + [envs.get_attr("note", 2)]
        seen += [envs.env_method("get_wrapper_attr", name, indices=[1]) for name in names]
        seen += [envs.has_attr(name) for name in ("names", "nodes", "note", "action_masks")]
        seen += [envs.env_is_wrapped(kind) for kind in (NodeFeatures, Shortlist)]
        seen += [envs.env_method("observe"), envs.get_images(), envs.render(), envs.close()]
        results.append(seen)
    np.testing.assert_equal(*results)


def test_a_model_on_a_shortlist_scores_as_it_plays_in_its_own_env(tmp_path):
    env = Shortlist(gym.make("IMMA-Majority-v0", budget=5), 12)
    model = MaskablePPO("MlpPolicy", env, **SHORT).learn(64)
    model.save(tmp_path / "model.zip")
    board = agents.evaluate("IMMA-Majority-v0", f"sb3,path={tmp_path}/model.zip", budgets=5)
    for row in board.episodes:
        seen, over = env.reset(seed=row["world_seed"])[0], False
        while not over:
            action, _ = model.predict(seen, action_masks=env.action_masks(), deterministic=True)
            seen, _, over, _, info = env.step(action)
        assert (info["spread"], info["spent"]) == (row["spread"], row["cost"])


@pytest.mark.parametrize(("observed", "wrap"), OBSERVATIONS)
def test_the_native_vec_env_equals_a_dummy_one_and_trains(observed, wrap):
    arguments = {"budget": 4, "max_episode_steps": 4}
    native = agents.make_vec_env("IMMA-Majority-v0", 3, **observed, **arguments)
    dummy = DummyVecEnv([lambda: wrap(gym.make("IMMA-Majority-v0", **arguments))] * 3)
    native.seed(5), dummy.seed(5)
    np.testing.assert_equal(native.reset(), dummy.reset())
    for step in range(12):
        np.testing.assert_equal(
            native.step(np.full(3, step // 2)), dummy.step(np.full(3, step // 2))
        )
        assert np.array_equal(get_action_masks(native), get_action_masks(dummy))
    invalid = []

    def record(variables, _):
        invalid.extend(info["invalid_action"] for info in variables["infos"])
        return True

    MaskablePPO("MlpPolicy" if observed else "MultiInputPolicy", native, **SHORT).learn(96, record)
    assert invalid == [False] * 96


def test_thousands_of_actions_give_no_nan():
    env = gym.make("IMMA-v0", graph=nx.barabasi_albert_graph(6000, 2, seed=0))
    model = MaskablePPO("MultiInputPolicy", env, **SHORT).learn(96)
    assert all(weights.isfinite().all() for weights in model.policy.parameters())


def test_a_file_that_is_no_model(write):
    with pytest.raises(ValueError, match="not a Stable-Baselines3 model"):
        agents.make("sb3", path=write("model.zip", "text"))


@pytest.mark.parametrize("knows", ["names", "option"])
@pytest.mark.parametrize(
    ("own", "other", "setting"),
    [
        ("IMMA-Majority-v0", "IMMA-v0", "known-thresholds"),
        ("IMMA-v0", "IMMA-Majority-v0", "cascade"),
    ],
)
def test_a_model_is_scored_only_on_its_own_columns(tmp_path, knows, own, other, setting):
    model = MaskablePPO("MlpPolicy", agents.make_vec_env(own, 2, shortlist=12), **SHORT)
    entrant = f"sb3,path={tmp_path}/model.zip"
    if knows != "names":  # as in a file from before the names were kept
        del model.observation_space.column_names
    model.save(tmp_path / "model.zip")
    if knows == "option":
        with pytest.raises(ValueError, match=r"does not say whether.*trained_under="):
            agents.make("sb3", path=tmp_path / "model.zip")
        entrant += f",trained_under={setting}"
    played, declined = agents.evaluate([own, other], entrant, budgets=3, episodes=2).rows
    assert (played["status"], declined["status"]) == ("ok", "skipped")
    assert "other columns" in declined["message"]


@pytest.mark.parametrize("observed", [{"shortlist": 9}, {"node_features": True}])
def test_stacked_frames_are_blamed_and_not_the_graph(observed):
    envs = VecFrameStack(agents.make_vec_env("IMMA-v0", 2, **observed), 2)
    (row,) = agents.evaluate("IMMA-v0", MaskablePPO("MlpPolicy", envs, **SHORT), episodes=1).rows
    assert "VecFrameStack" in row["message"]


@pytest.mark.parametrize("env_id", ["IMMA-Hidden-v0", "IMMA-Waves-v0"])
@pytest.mark.parametrize("observed", [{}, {"node_features": True}, {"shortlist": 16}])
def test_a_model_learns_and_plays_hidden_betas_and_waves(env_id, observed):
    envs = agents.make_vec_env(env_id, 2, graph="karate", budget=6, **observed)
    model = MaskablePPO("MlpPolicy" if observed else "MultiInputPolicy", envs, **SHORT).learn(64)
    (row,) = agents.evaluate(env_id, model, graph="karate", budgets=6, episodes=2).rows
    assert (row["status"], row["invalid_actions"]) == ("ok", 0)


def test_a_flattened_observation_is_not_misread_where_another_key_gives_the_same_length():
    settings = [{"beta": HiddenBeta()}, {"wave": 3}, {"diffusion": "linear-threshold"}]
    envs = [gym.make("IMMA-v0", graph="karate", **each) for each in settings]
    for trained_in in envs:
        model = PPO("MlpPolicy", gym.wrappers.FlattenObservation(trained_in), **SHORT)
        agent = agents.make("sb3", model=model)
        agent.reset(trained_in.unwrapped.instance)
        for other in set(envs) - {trained_in}:
            with pytest.raises(agents.UnsuitableInstanceError, match="other keys"):
                agent.reset(other.unwrapped.instance)


def test_a_model_without_its_private_last_observation_plays_with_a_warning(monkeypatch):
    model = MaskablePPO("MultiInputPolicy", IMMAEnv("karate"), n_steps=8, batch_size=8)
    load = MaskablePPO.load

    def load_without_them(*arguments, **options):
        loaded = load(*arguments, **options)
        del loaded._last_obs, loaded._last_original_obs
        return loaded

    monkeypatch.setattr(MaskablePPO, "load", load_without_them)
    with pytest.warns(UserWarning, match="we have tried 2.9"):
        board = agents.evaluate("karate", model, budgets=2, episodes=1)
    assert board.rows[0]["status"] == "ok"
