"""Bit-true fixed-point LDPC decoding, matching RTL and error-floor prediction from one design file.

The names in `__all__` are the public API. They load on first use, which keeps `--help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fxpdecoder.errors import FxpError, FxpNotice
from fxpdecoder.version import VERSION

if TYPE_CHECKING:
    from fxpdecoder.api.board import export_harness, measure_on_board
    from fxpdecoder.api.c_model import export_c_model
    from fxpdecoder.api.clip_rates import clip_rates
    from fxpdecoder.api.decoding import decode, encode, trace, transmit
    from fxpdecoder.api.density import decoding_threshold, model_inputs
    from fxpdecoder.api.explaining import explain
    from fxpdecoder.api.floors import find_sets, predict_floor
    from fxpdecoder.api.frame_files import read_llrs, read_words
    from fxpdecoder.api.hardware import cosimulate, export_hdl, export_vectors
    from fxpdecoder.api.improving import improve_design
    from fxpdecoder.api.matching import match_design
    from fxpdecoder.api.measures import to_ebn0
    from fxpdecoder.api.plotting import plot_rates
    from fxpdecoder.api.set_models import example_set, model_set, state_space, union_bound
    from fxpdecoder.api.simulating import simulate
    from fxpdecoder.api.stores import merge_stores, read_floors, read_store
    from fxpdecoder.api.studying import run_study
    from fxpdecoder.api.synthesis import synthesize
    from fxpdecoder.arithmetic.design import Design, Hardware
    from fxpdecoder.arithmetic.link_settings import LinkSettings
    from fxpdecoder.arithmetic.remedies.phases import Phase
    from fxpdecoder.codes.code import Code
    from fxpdecoder.codes.info import code_info
    from fxpdecoder.codes.listing import list_codes
    from fxpdecoder.codes.loading import load_code
    from fxpdecoder.codes.picture import draw_code
    from fxpdecoder.codes.saving import save_code
    from fxpdecoder.designs import fixed_point, load_design
    from fxpdecoder.floor.sets.absorbing import absorbing_structures

__version__ = VERSION
__all__ = [
    "Code",
    "Design",
    "FxpError",
    "FxpNotice",
    "Hardware",
    "LinkSettings",
    "Phase",
    "absorbing_structures",
    "clip_rates",
    "code_info",
    "cosimulate",
    "decode",
    "decoding_threshold",
    "draw_code",
    "encode",
    "example_set",
    "explain",
    "export_c_model",
    "export_harness",
    "export_hdl",
    "export_vectors",
    "find_sets",
    "fixed_point",
    "improve_design",
    "list_codes",
    "load_code",
    "load_design",
    "match_design",
    "measure_on_board",
    "merge_stores",
    "model_inputs",
    "model_set",
    "plot_rates",
    "predict_floor",
    "read_floors",
    "read_llrs",
    "read_store",
    "read_words",
    "run_study",
    "save_code",
    "simulate",
    "state_space",
    "synthesize",
    "to_ebn0",
    "trace",
    "transmit",
    "union_bound",
]

_HOMES = {
    "arithmetic.design": ("Design", "Hardware"),
    "arithmetic.link_settings": ("LinkSettings",),
    "arithmetic.remedies.phases": ("Phase",),
    "codes.code": ("Code",),
    "codes.info": ("code_info",),
    "codes.listing": ("list_codes",),
    "codes.loading": ("load_code",),
    "codes.picture": ("draw_code",),
    "codes.saving": ("save_code",),
    "api.decoding": ("decode", "encode", "trace", "transmit"),
    "api.clip_rates": ("clip_rates",),
    "api.measures": ("to_ebn0",),
    "api.stores": ("merge_stores", "read_floors", "read_store"),
    "designs": ("fixed_point", "load_design"),
    "api.simulating": ("simulate",),
    "api.explaining": ("explain",),
    "api.floors": ("find_sets", "predict_floor"),
    "api.hardware": ("cosimulate", "export_hdl", "export_vectors"),
    "api.synthesis": ("synthesize",),
    "api.frame_files": ("read_llrs", "read_words"),
    "floor.sets.absorbing": ("absorbing_structures",),
    "api.density": ("decoding_threshold", "model_inputs"),
    "api.set_models": ("example_set", "model_set", "state_space", "union_bound"),
    "api.board": ("export_harness", "measure_on_board"),
    "api.c_model": ("export_c_model",),
    "api.improving": ("improve_design",),
    "api.matching": ("match_design",),
    "api.plotting": ("plot_rates",),
    "api.studying": ("run_study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
