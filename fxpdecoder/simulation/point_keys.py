"""What defines a stored point. Runs with one definition count the same frames, so their batches add up."""

import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.design_file import design_record
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.row_order import edges_in_sum_order
from fxpdecoder.designs import order_of
from fxpdecoder.link.choice import link_type
from fxpdecoder.simulation.external.decoder import ExternalDecoder


def point_definition(design: Design, code: Code, ebn0_db: float, external: str | None = None) -> str:
    """Return it as JSON. Settings at their defaults stay out of it, so that new ones keep old keys.

    A user's rule enters by what it computes, and not by its name and settings, since its file may be edited.
    `external` is the fingerprint of a decoder that takes the place of the design's own.
    """
    defaults = design_record(Design(code), "")
    settings = {key: value for key, value in design_record(design, "").items() if value != defaults.get(key)}
    settings.pop("hardware", None)
    if label := rule_label(design):
        settings = {key: value for key, value in settings.items() if key not in label}
        settings["rule"] = rule_fingerprint(design)
    if external:
        settings["external"] = external
    facts = {
        "code": code.digest,
        "n": code.n,
        "k": code.k,
        "channel": link_type(replace(design, code=code)).name,
    }
    order = edges_in_sum_order(code, design.flooding_sum)
    if not np.array_equal(order, code.edges_by_column):
        # It follows from the lifting size, which is no part of the code's digest.
        facts["sum_order"] = hashlib.sha256(order.astype("<i8").tobytes()).hexdigest()
    if design.check_order != "rows":
        # So does this.
        edges = order_of(design, code).edges
        facts["check_order"] = hashlib.sha256(
            np.append(edges, code.z or 0).astype("<i8").tobytes()
        ).hexdigest()
    # Adding 0.0 makes a float of a whole number, and of -0.0 the same as 0.0.
    return json.dumps(facts | {"ebn0_db": ebn0_db + 0.0, "design": settings}, sort_keys=True)


def key_of(definition: str) -> str:
    """Return the hash that names a point."""
    return hashlib.sha256(definition.encode()).hexdigest()


def external_fingerprint(decoder: ExternalDecoder) -> str:
    """Return a hash of the library's file and of its answers, which may depend on files that it reads."""
    assert decoder.model.digest and decoder.behaviour
    return key_of(decoder.model.digest + decoder.behaviour)


def rule_label(design: Design) -> dict[str, Any]:
    """Return the name of a user's rule and its changed settings; nothing for a built-in rule."""
    return {"rule": design.rule, **dict(design.rule_settings)} if design.rule_type.source_file else {}


def rule_fingerprint(design: Design) -> str:
    """Return a hash of what the design's rule computes in the checks of its code, which must be loaded."""
    if design.is_float:
        # In float64 the rule's own code does not run, but only the built-in form that it names.
        return key_of(f"{design.rule_type.float_form}")
    return design.check_rule().fingerprint(design.code.check_degrees)
