"""The learning curve's picture."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from agents.learning.checkpoint import RunRecord
from agents.support.files import write_atomically


def draw_curve(path: Path, record: RunRecord, baseline: str, rule: str) -> None:
    """Draw the policy's percent of the baseline over the steps, beside the fixed rule's."""
    keys = ("steps", "value", "low", "high")
    steps, value, low, high = (
        np.array([point[key] for point in record["curve"]], float) for key in keys
    )
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, value, "o-", color="#0072B2", label="policy, with its 95% interval")
    axes.fill_between(steps, low, high, color="#0072B2", alpha=0.2, linewidth=0)
    axes.axhline(100, color="black", linewidth=1, label=baseline)
    axes.axhline(record["rule_percent"], color="#D55E00", linestyle="--", label=rule)
    axes.set(xlabel="steps", ylabel=f"spread, % of {baseline}", xlim=(0, None))
    axes.legend()
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    try:
        write_atomically(path, image.getvalue())
    except PermissionError:  # which is no reason to end a run
        warnings.warn(f"{path} is not brought up to date; close it", stacklevel=2)
