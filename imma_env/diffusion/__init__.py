"""How a yes spreads, given draws: one module per model."""

from imma_env.diffusion.cascade import IndependentCascade
from imma_env.diffusion.model import Diffusion
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.support.checks import unknown_name
from imma_env.support.hints import hint

__all__ = ["DEFAULT_MODEL", "MODELS", "Diffusion", "find_model"]

MODELS: dict[str, type[Diffusion]] = {
    model.name: model for model in (IndependentCascade, LinearThreshold)
}
DEFAULT_MODEL = IndependentCascade.name


def find_model(name: object, with_thresholds: bool) -> type[Diffusion]:
    """Return the model of this name, and check that it takes thresholds if they are given."""
    if not isinstance(name, str) or name not in MODELS:
        raise unknown_name("diffusion", name, MODELS)
    if with_thresholds and not MODELS[name].takes_thresholds:
        fitting = next(model.name for model in MODELS.values() if model.takes_thresholds)
        advice = f"pass {hint(diffusion=fitting)}, or leave it out"
        raise ValueError(f"threshold has no effect under {name!r}; {advice}")
    return MODELS[name]
