"""The only use of numba's private parts. If a release lacks any of them, importing this fails.

`Inner` shortens the first start. numba would make machine code of each function that a kernel
calls, again in every caller up the chain, and anew for each constant that it is called with.
`OPTIONS` switch off reference counting, which would make the threads wait for each other.
docs/method/speed.md has what the two gain.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher

OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
_NEEDED = {
    CPUTargetOptions: [*OPTIONS, "no_cpython_wrapper"],
    JITCodeLibrary: ["_finalize_final_module", "_get_module_for_linking"],
    Compiler: ["define_pipelines"],
    CPUDispatcher: ["get_call_template"],
}
if not all(hasattr(owner, name) for owner, names in _NEEDED.items() for name in names):
    raise ImportError("This numba has other private parts.")


class _Library(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        """Callers get the module. The machine gets only the globals, which numba writes to."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        written = (str(each) for each in variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(written))
        super()._finalize_final_module()


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class Inner(CPUDispatcher):
    def __init__(self, function: Any, **options: Any) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Pipeline)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)
