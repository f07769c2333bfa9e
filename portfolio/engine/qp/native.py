"""Compile the kernel once, keep its machine code on disk, and load that without numba.

numba's own cache needs numba to be imported and initialised, which takes longer than the rest of a command, and it does
not notice a change in a function that another file calls. ctypes releases the GIL around each call.
"""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from portfolio.errors import PortfolioError

Kernel = Callable[[int, int, int], int]

on_compile: list[Callable[[str], None]] = []

_FOLDER = Path(__file__).parent
_ENTRY = "portfolio_solve"
_DIGEST_SIZE = hashlib.sha256().digest_size
_loading = threading.Lock()


@cache
def kernel() -> Kernel:
    """The compiled `kernel.entry.solve`, taking three addresses."""
    with _loading:
        address = _engine().get_function_address(_ENTRY)
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)(address)


@cache
def _engine() -> Any:
    """The owner of the loaded code, which must outlive every call."""
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, processor, features = llvm.get_process_triple(), llvm.get_host_cpu_name(), _host_features(llvm)
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    machine = target.create_target_machine(
        processor, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
    name = _cache_name(f"{llvmlite.__version__} {triple} {processor} {features}")
    code = _read_cache(name)
    if code is None:
        from portfolio.engine.qp.compiler import compile_kernel

        for announce in on_compile:
            announce("Compiling the solver for this computer. This happens once, and takes under half a minute.")
        code = compile_kernel(llvm, machine, _ENTRY)
        _write_cache(name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _host_features(llvm: Any) -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        return ""


def _cache_name(machine: str) -> str:
    digest = hashlib.sha256(machine.encode())
    for source in (
        *sorted(_FOLDER.glob("kernel/*.py")),
        _FOLDER / "outcome.py",
        _FOLDER / "compiler.py",
        Path(__file__),
    ):
        digest.update(source.read_bytes())
    return f"solver-{digest.hexdigest()[:24]}.bin"


def _cache_folders() -> Iterator[Path]:
    """Where numba would keep it: NUMBA_CACHE_DIR, else beside the source, else in the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen) if chosen else _FOLDER / "__pycache__"
    import platformdirs

    yield platformdirs.user_cache_path("portfolio")


def _read_cache(name: str) -> bytes | None:
    for folder in _cache_folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_DIGEST_SIZE] == hashlib.sha256(stored[_DIGEST_SIZE:]).digest():
                return stored[_DIGEST_SIZE:]
    return None


def _write_cache(name: str, code: bytes) -> None:
    from portfolio.files import write_atomic

    for folder in _cache_folders():
        with suppress(OSError, PortfolioError):
            folder.mkdir(parents=True, exist_ok=True)
            write_atomic(folder / name, hashlib.sha256(code).digest() + code)
            return
