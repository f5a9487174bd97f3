"""The names and the defaults of the remedies' keys. The command line imports this, so it must load fast."""

from typing import Any

WEIGHT_KEYS = ("c2v_weights", "unsatisfied_weights", "channel_weights")
OFFSET_KEYS = ("c2v_offsets", "unsatisfied_offsets")
CHECK_KEYS = ("c2v_weights", "unsatisfied_weights", *OFFSET_KEYS)
"""Those of them that act on a check's outputs."""
REMEDY_CHOICES = {"weight_groups": ("layer", "degree"), "weight_rounding": ("half_up", "floor")}
"""The first choice of each is the default."""
CONTROL_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys((*WEIGHT_KEYS, *OFFSET_KEYS, "weight_threshold")),
    **{key: choices[0] for key, choices in REMEDY_CHOICES.items()},
    "post_processing": (),
}
"""The keys that let the arithmetic change from one iteration or check to the next."""
LEVEL_KEYS = ("c2v_levels", "c2v_thresholds", "c2v_growth")
"""The keys of a non-uniform c2v. They count steps, so they belong to one format."""
REMEDY_DEFAULTS = CONTROL_DEFAULTS | dict.fromkeys(LEVEL_KEYS)
