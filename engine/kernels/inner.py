"""Functions that only kernels call, compiled no further than their callers need.

numba would make machine code of each, and again in every caller up the chain. It would also
compile one anew for each constant that it is called with.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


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
