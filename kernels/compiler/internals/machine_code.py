"""From LLVM's code to the processor's, and the hooks by which both reach the disk cache."""

import functools
import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba

from sweep.kernels.compiler import cache, notice
from sweep.kernels.compiler.fallback import fall_back, reasons
from sweep.kernels.compiler.interrupts import interrupts_held
from sweep.kernels.compiler.meanwhile import swapped

try:
    import llvmlite
    from llvmlite import binding
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import CompileResult
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps
    from numba.misc.appdirs import AppDirs
except Exception as error:
    fall_back(error)


_RECIPE = 5  # part of the name of cached code: raise it with any change to how that is optimised


def processor_name() -> str:
    """The kind that Numba compiles for, such as "znver3"."""
    try:
        from llvmlite.binding import get_host_cpu_name

        return str(getattr(numba.config, "CPU_NAME", None) or get_host_cpu_name())
    except Exception:
        return "unknown"


@functools.cache
def library_class() -> Any:
    binding.initialize_native_target()
    any_processor = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()

    class Library(JITCodeLibrary):
        """A function's LLVM code. Unless it is ``whole``, it waits to be linked into a caller's."""

        whole = False
        portable = b""  # the whole as bitcode, before anything is done for this processor

        @property
        def codegen(self) -> Any:
            """Without machine code there is no place yet for the address of an environment."""
            return self._codegen if self.whole else SimpleNamespace(set_env=lambda *_: None)

        def add_ir_module(self, module: Any) -> None:
            self.whole |= module.name == "wrapper"  # Python may call it
            super().add_ir_module(module)

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout
            passes = binding.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            tuning = binding.create_pipeline_tuning_options()
            passes.run(module, binding.create_pass_builder(any_processor, tuning))

        def _optimize_final_module(self) -> None:
            if self.whole:
                # A shared symbol would stand for whichever kernel's copy was loaded first.
                for function in self._final_module.functions:
                    if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                        function.linkage = "internal"
                self.portable = self._final_module.as_bitcode()
                passes, builder = self._codegen._module_pass_manager()
                passes.run(self._final_module, builder)

        def _finalize_final_module(self) -> None:
            if self.whole:
                with interrupts_held():
                    super()._finalize_final_module()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> Any:
            if self.whole:
                return super().get_pointer_to_function(name)
            if any(function.name == name for function in self.get_defined_functions()):
                raise NotImplementedError(f"{name} has no machine code of its own")
            return 0

    return Library


def whole_library(function: Any) -> Any:
    library = library_class()(cpu_target.target_context.codegen(), function.__qualname__)
    library.whole = True
    library.enable_object_caching()
    return library


def files(
    function: Any, options: dict[str, Any], signature: Any, portable: bool = False
) -> list[Path]:
    """The places for the machine code of one signature, or for its ``portable`` code."""
    config, processor = vars(numba.config), cpu_target.target_context.codegen().magic_tuple()
    target = processor[0] if portable else processor  # the first names only the architecture and OS
    settings = (llvmlite.__version__, config["BOUNDSCHECK"], int(config["OPT"]), target)
    own = (_RECIPE, options, tuple(getattr(signature, "args", signature)))
    home = AppDirs("energy-sweep", appauthor=False).user_cache_dir
    places = cache.files(function, (settings, own), home)
    return [place.with_suffix(".bitcode") for place in places] if portable else places


def cached(compiled: Any, function: Any, options: dict[str, Any]) -> Any:
    def load_overload(sig: Any, target_context: Any) -> Any:
        places = files(function, options, sig)
        finished = cache.read(places)
        if not (payload := finished or cache.read(files(function, options, sig, portable=True))):
            return None
        # Either kind needs Numba's allocator, but not its slow-to-import compiler.
        with interrupts_held():
            rtsys.initialize(target_context)
            code, *rest = pickle.loads(payload)
            if finished:
                return CompileResult._rebuild(target_context, code, *rest)
        notice.compiling()
        library = whole_library(function)
        library._final_module = binding.parse_bitcode(code)
        library.finalize()
        cache.write(places, dumps((library.serialize_using_object_code(), *rest)))
        with swapped(library.codegen, "unserialize_library", lambda _: library):
            return CompileResult._rebuild(target_context, None, *rest)

    def save_overload(*args: Any, **named: Any) -> None:
        try:  # the kernel counts as compiled by now, so an error would pass for its own
            sig, data = (*args, *named.values())
            # Dynamic globals are addresses that die with this process.
            if not (reasons or data.library.has_dynamic_globals):
                code, *rest = data._reduce()
                for portable, own in enumerate((code, data.library.portable)):
                    cache.write(files(function, options, sig, bool(portable)), dumps((own, *rest)))
        except Exception as error:
            fall_back(error)

    compiled._cache.load_overload, compiled._cache.save_overload = load_overload, save_overload
    return compiled
