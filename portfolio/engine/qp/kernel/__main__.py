"""Print the kernel as unoptimised LLVM IR, with a C entry point whose name is the argument."""

import gc
import sys

import numba

from portfolio.engine.qp.kernel import entry
from portfolio.engine.qp.outcome import FAULT

# numba's own C wrapper reports errors through the Python interpreter. This one only returns a code.
_WRAPPER = """
define i64 @{name}(ptr %matrix, ptr %packed, ptr %memory) {{
  %result = alloca i64
  %exception = alloca ptr
  %status = call i32 @"{inner}"(ptr %result, ptr %exception, ptr %matrix, ptr %packed, ptr %memory)
  %value = load i64, ptr %result
  %fine = icmp eq i32 %status, 0
  %outcome = select i1 %fine, i64 %value, i64 {fault}
  ret i64 %outcome
}}
"""

if __name__ == "__main__":
    gc.disable()
    function = numba.cfunc(entry.SIGNATURE, error_model="numpy", _nrt=False)(entry.solve)
    wrapper = _WRAPPER.format(name=sys.argv[1], inner=function.native_name.removeprefix("cfunc."), fault=FAULT)
    sys.stdout.buffer.write((function.inspect_llvm() + wrapper).encode())
