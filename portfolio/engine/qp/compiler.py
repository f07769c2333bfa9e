"""Turn the kernel's Python source into an object file.

Left to itself numba optimises each function again inside each of its callers. Asking it for plain IR and optimising
that once halves the time. Its optimisation level is global, so it runs in a process of its own.
"""

import os
import re
import subprocess
import sys
from typing import Any

from portfolio.errors import PortfolioError

# These loops are long once vectorised, and are called from many places.
_KEPT_APART = re.compile(r"7vectors\d+(add_multiple|copy|dot|fill|gather|largest_size|multiply|sum_of_sizes)B")


def compile_kernel(llvm: Any, machine: Any, entry: str) -> bytes:
    """Machine code for `machine` in which only the function `entry` is visible."""
    module = llvm.parse_assembly(_kernel_ir(entry))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    for function in module.functions:
        if _KEPT_APART.search(function.name):
            function.add_function_attribute("noinline")
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    # LLVM ends the process at a symbol that it cannot find, so code that needs numba's runtime is never stored.
    needed = [f.name for f in module.functions if f.is_declaration and not f.name.startswith(("llvm.", "sqrt"))]
    if needed:
        raise PortfolioError(f"numba left calls to {', '.join(needed)} in the solver; please report this")
    return machine.emit_object(module)


def _kernel_ir(entry: str) -> str:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-m", f"{__package__}.kernel", entry]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip()[-2000:] or f"exit code {done.returncode}"
        raise PortfolioError(f"numba could not compile the solver; check that it is installed and current:\n{reason}")
    return done.stdout.decode()
