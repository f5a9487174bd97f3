"""Turns LLVM IR into functions for this CPU, and keeps their machine code in the cache."""

import contextlib
import ctypes
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import config
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError
from fxpdecoder.support.files import cache_directory, write_file
from fxpdecoder.support.llvm.vectors import CACHE_LINE

WORD = ir.IntType(64)
FUNCTION = ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_size_t, ctypes.c_uint64)
"""Every emitted function takes the address of its arguments and one more number, and returns a number."""

_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Cpu:
    """A processor, as LLVM names it and its features."""

    name: str
    features: str

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")

    @property
    def vector_bits(self) -> int:
        """AVX-512 pays off from the generation that can permute bytes."""
        return 512 if self.has("avx512vbmi") and self.has("avx512bw") else 256


@cache
def this_cpu() -> Cpu:
    """Numba's NUMBA_CPU_NAME and NUMBA_CPU_FEATURES hold here too."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return Cpu(config.CPU_NAME or llvm.get_host_cpu_name(), features)


class MachineCode:
    """Its addresses are valid for as long as it lives."""

    @global_compiler_lock
    def __init__(self, module: ir.Module) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        cpu = this_cpu()
        module.triple = llvm.get_process_triple()
        machine = llvm.Target.from_triple(module.triple).create_target_machine(
            cpu.name, cpu.features, opt=3, jit=True
        )
        module.data_layout = str(machine.target_data)
        code = _cached_object(str(module), machine, f"{cpu} {llvm.llvm_version_info}")
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._addresses = {
            function.name: self._engine.get_function_address(function.name)
            for function in module.functions
            if not function.is_declaration
        }

    def address(self, function: str) -> int:
        return self._addresses[function]

    def call(self, function: str, arguments: list[NDArray | int], number: int) -> int:
        """Run a function. Other threads go on meanwhile."""
        addresses = addresses_of(arguments)
        return FUNCTION(self.address(function))(addresses.ctypes.data, number)


def open_function(
    module: ir.Module, name: str, arguments: int
) -> tuple[ir.IRBuilder, list[ir.Value], ir.Value]:
    """Start to emit a `FUNCTION`. Return its builder, so many `arguments`, and its number."""
    function = ir.Function(module, ir.FunctionType(WORD, [WORD, WORD]), name)
    function.attributes.add("nounwind")
    # Otherwise the vectors that spill to the stack straddle cache lines.
    function.attributes.alignstack = CACHE_LINE
    builder = ir.IRBuilder(function.append_basic_block())
    address, number = function.args
    fields = builder.inttoptr(address, WORD.as_pointer())
    return builder, [builder.load(builder.gep(fields, [WORD(index)])) for index in range(arguments)], number


def addresses_of(values: Iterable[NDArray | int]) -> NDArray[np.uintp]:
    """Return a kernel's arguments: the address of each array, and each number as it is."""
    return np.array([each.ctypes.data if isinstance(each, np.ndarray) else each for each in values], np.uintp)


def _cached_object(text: str, machine: llvm.TargetMachine, target: str) -> bytes:
    path = cache_directory("kernels") / hashlib.sha256((target + text).encode()).hexdigest()
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        # Damaged machine code would crash the process.
        if hashlib.sha256(code := stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            return code
    module = llvm.parse_assembly(text)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # The kernels are written in vectors already, and unrolled where that pays.
    options.loop_unrolling = False
    options.loop_vectorization = False
    options.loop_interleaving = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    code = machine.emit_object(module)
    with contextlib.suppress(FxpError):
        write_file(path, hashlib.sha256(code).digest() + code)
    return code
