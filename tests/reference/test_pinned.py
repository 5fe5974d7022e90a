"""Stored scores go on with a built-in agent, so its choices and defaults change only with its
`revision`, and a released agent's never."""

import json

import pytest
from helpers import STORED, play, through_shared_memory

import agents
from agents import registry
from imma_env import IMMAEnv

PINNED = json.loads((STORED / "choices.json").read_text())


@pytest.fixture(params=PINNED, ids=lambda case: case["agent"])
def case(request):
    if ".published." in registry.ENTRIES[request.param["agent"]]:
        request.getfixturevalue("paper_data")
    return request.param


def test_every_agent_is_pinned():
    assert {case["agent"] for case in PINNED} == registry.ENTRIES.keys() - {
        "sb3",
        "seed-set",
        registry.ORACLE,
    }


def test_an_agent_keeps_its_choices_and_defaults(case):
    agent, env = agents.make(case["agent"], **case.get("options", {})), IMMAEnv(**case["env"])
    assert [play(env, agent, seed)[0] for seed in range(2)] == case["choices"]
    assert {name: getattr(agent, name) for name in case["defaults"]} == case["defaults"]
    assert agent.revision == case.get("revision", 1)


def test_a_pickled_agent_goes_on_with_its_episode_on_read_only_buffers(case):
    agent, env = agents.make(case["agent"], **case.get("options", {})), IMMAEnv(**case["env"])
    observation, _ = env.reset(seed=0)
    agent.reset(env.instance, seed=0)
    actions = [agent.act(observation)]
    observation, _, is_over, *_ = env.step(actions[0])
    agent, env = through_shared_memory((agent, env))
    while not is_over and (action := agent.act(observation)) is not None:
        actions.append(action)
        observation, _, is_over, *_ = env.step(action)
    assert [actions, play(env, agent, 1)[0]] == case["choices"]
