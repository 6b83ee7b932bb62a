"""A Cortex-M4's or an RV32IMC's flash and RAM, without a compiler.

The tables and the stream's memory are exact. The rest are allowances a little above what GCC makes of the
runtime with -Os, and tests/firmware holds them to that.
"""

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.c_tables import Tables, build_tables
from edgehar_firmware.budget import Footprint

_INT8_CODE_BYTES = 4820
_FLOAT_CODE_BYTES = 4770
_VOTE_CODE_BYTES = 1100  # which only an ensemble links
_COUNT_CODE_BYTES = 2240  # which only a model that counts links
_EVENT_CODE_BYTES = 800  # which only a model with events links
_STACK_BYTES = 344
_STREAM_BYTES = 88  # edgehar_stream_t
_NAME_BYTES = 8  # besides its text: a pointer, the closing zero and alignment
_RISCV_MORE_CODE_BYTES = 7200  # than a Cortex-M4: mostly arithmetic on floats, as it has no FPU
_RISCV_MORE_STATE_BYTES = 8  # the C library's
_RISCV_MORE_STACK_BYTES = 96


def tables_of(bundle: Bundle) -> Tables:
    return build_tables(bundle.graph, bundle.rate_hz, bundle.live)


def estimate(bundle: Bundle, tables: Tables | None = None) -> Footprint:
    tables = tables or tables_of(bundle)
    names = sum(len(name.encode(errors="replace")) + _NAME_BYTES for name in bundle.classes + bundle.channels)
    code = _INT8_CODE_BYTES if bundle.graph.is_int8 else _FLOAT_CODE_BYTES
    code += _VOTE_CODE_BYTES if bundle.graph.vote else 0
    code += _COUNT_CODE_BYTES if bundle.live.counting else 0
    code += _EVENT_CODE_BYTES if bundle.live.events else 0
    state = int(tables.shape["memory_bytes"][0]) + _STREAM_BYTES
    return Footprint(tables.size + names + code, state, _STACK_BYTES)


def estimate_riscv32(bundle: Bundle) -> Footprint:
    arm = estimate(bundle)
    return Footprint(
        arm.flash_bytes + _RISCV_MORE_CODE_BYTES,
        arm.state_bytes + _RISCV_MORE_STATE_BYTES,
        arm.stack_bytes + _RISCV_MORE_STACK_BYTES,
    )
