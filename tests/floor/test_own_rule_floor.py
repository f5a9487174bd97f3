"""A user's rule that equals offset min-sum has that rule's floor, by every method."""

import pytest
from generators import code_of
from rule_files import rule_text

import fxpdecoder as fxp
from fxpdecoder.arithmetic.rules import registry
from fxpdecoder.rules import load_plugin

HAMMING = code_of([[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]])


@pytest.mark.parametrize(
    ("code", "options"),
    [
        (HAMMING, {"method": "sampled", "precision": 0.5}),
        (HAMMING, {"method": "richardson", "classes": [(3, 0)], "precision": 0.5}),
        ("tanner-155", {"method": "linear", "model": "paper", "max_a": 5, "inputs": "discretized"}),
    ],
    ids=["sampled", "richardson", "linear"],
)
def test_a_users_rule_has_the_floor_of_the_built_in_rule_that_it_equals(code, options, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_USERS", {})
    (tmp_path / "rule.py").write_text(rule_text(1))
    load_plugin(tmp_path / "rule.py")
    own, built_in = (
        fxp.predict_floor(fxp.Design(code, iterations=8, **rule), 4, seconds=600, **options)
        for rule in ({"rule": "lowered"}, {"rule": "minsum", "minsum_offset": 0.25})
    )
    assert own.points[0].fer == pytest.approx(built_in.points[0].fer, rel=1e-9) and own.points[0].fer > 0
    assert ("lowered does not follow" in " ".join(own.warnings)) == (options["method"] == "linear")
