"""Has Numba optimise and emit code once for each entry point.

Left alone, it optimises and emits every helper, and then again inside each of its callers. That is
two thirds of its time. Here a helper stays plain IR until an entry point links it.
"""

# mypy: disable-error-code="misc"
import contextlib
import gc
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

# For closures, `with`, `literally` and `literal_unroll`, which no kernel has; and for debugging.
_UNNEEDED_PASSES = {
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables",
    "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass",
    "RewriteDynamicRaises", "NoPythonSupportedFeatureValidation", "DumpParforDiagnostics",
    "DeadBranchPrune", "RewriteSemanticConstants", "NopythonRewrites", "AnnotateTypes",
}  # fmt: skip
_WRAPPERS = ("cfunc.", "_ZN7cpython")  # by which C and Python call a function
_LARGEST_INLINED = 40_000  # characters of IR; inlined, it would be optimised again in its caller

# A loop over two rows of a matrix is vectorised if they don't overlap. Hoisted out of the loop
# round it, that check would compare all the rows at once, and always fail.
binding.set_option("", "--hoist-runtime-checks=false")

_call_type, _call_types = BaseFunction.get_call_type, dict[Any, Any]()


@contextlib.contextmanager
def linking_once() -> Iterator[None]:
    """For all that is compiled in the block. No other thread compiles meanwhile."""
    with global_compiler_lock, contextlib.ExitStack() as stack:
        cpu_target.target_context.refresh()  # which compiles Numba's runtime, in the usual way
        generator = cpu_target.target_context.codegen()
        for owner, name, value in (
            (generator, "_library_class", _Library),
            (BaseFunction, "get_call_type", _remembered_call_type),
        ):
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        if gc.isenabled():  # compiling makes millions of objects, and keeps most of them
            gc.disable()
            stack.callback(gc.enable)
            stack.callback(gc.unfreeze)  # the two together make them old, without a search
            stack.callback(gc.freeze)
        yield


def _remembered_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Numba tries every overload of `+` again for each use, in each round of type inference."""
    flags = ConfigStack().top()
    chosen = flags.nrt, frozenset(flags.fastmath.flags if flags.fastmath else ()), flags.boundscheck
    key = id(function), tuple(args), tuple(kws.items()) if kws else (), chosen, flags.forceinline
    if key not in _call_types:
        signature = _call_type(function, context, args, kws)
        _call_types[key] = function, signature, function._impl_keys[signature.args]
    _, signature, implementation = _call_types[key]
    function._impl_keys[signature.args] = implementation
    return signature


class ShortPipeline(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        # Without reference counts there is no need to mark where each variable dies.
        unneeded = _UNNEEDED_PASSES | (set() if self.state.flags.nrt else {"IRLegalization"})
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in unneeded]
        pipeline.finalize()
        return [pipeline]


class _Library(codegen.JITCodeLibrary):
    """It is emitted only if it is asked for a wrapper, by which C or Python would call it."""

    is_emitted = False
    _shared_module: Any

    @property
    def codegen(self) -> Any:
        """A helper is in no engine, so it has no environment to be set there."""
        is_helper = self._finalized and not self.is_emitted
        return SimpleNamespace(set_env=lambda *_: None) if is_helper else self._codegen

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        if not self.is_emitted and name.startswith(_WRAPPERS) and name in _defined(self):
            # C needs only its wrapper, but other compiled code may call what Python does.
            self._emit([name] if name.startswith(_WRAPPERS[0]) else _defined(self))
        return super().get_pointer_to_function(name) if self.is_emitted else 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _emit(self, exported: list[str]) -> None:
        for function in self._with_helpers(self._final_module).functions:
            if not (function.is_declaration or function.name in exported):
                # So LLVM can prove that it returns no error, and may change its signature. An
                # "internal" one keeps its symbol, which the JIT would give to other Numba code.
                function.linkage = "private"
                if len(str(function)) > _LARGEST_INLINED:
                    function.add_function_attribute("noinline")
        passes, builder = self._codegen._module_pass_manager()
        passes.add_ipsccp_pass()  # again, for the errors that only inlining has ruled out
        passes.add_simplify_cfg_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(self._final_module, builder)
        self._finalize_final_module()

    def _finalize_specific(self) -> None:
        self.is_emitted = True
        super()._finalize_specific()

    def _get_module_for_linking(self) -> Any:
        """For code that is compiled in the usual way, such as that of the user's own program."""
        if not self.is_emitted and self._shared_module is None:
            self._shared_module = self._with_helpers(self._final_module.clone())
            for function in self._shared_module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
        return super()._get_module_for_linking()

    def _with_helpers(self, module: Any) -> Any:
        """Each once, however many call it. LLVM takes from an emitted one only what is called."""
        libraries, emitted = list(dict.fromkeys(self._linking_libraries)), []
        for library in libraries:
            if getattr(library, "is_emitted", True):
                emitted.append(library)
            else:
                libraries += [
                    x for x in dict.fromkeys(library._linking_libraries) if x not in libraries
                ]
                module.link_in(library._final_module, preserve=True)
        for library in emitted:
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


def _defined(library: _Library) -> list[str]:
    return [each.name for each in library._final_module.functions if not each.is_declaration]
