"""From Numba's typed code to LLVM's."""

from typing import Any

from numba import types

from sweep.kernels.compiler.fallback import fall_back
from sweep.kernels.compiler.meanwhile import swapped

try:
    from llvmlite import ir
    from numba.core import cgutils
    from numba.core.ir import Assign, Del, Expr, Var
    from numba.core.ir_utils import build_definitions
    from numba.core.lowering import Lower
    from numba.core.postproc import PostProcessor, VariableLifetime
except Exception as error:
    fall_back(error)


# Inlined into an outer loop, a loop's test for overlap is widened until it always fails.
apart: set[Any] = set()
_VIEWS = {"getattr", "getitem", "static_getitem", "exhaust_iter", "build_tuple", "null"}
_BASIC = types.Integer, types.SliceType, types.NoneType  # other indices make copies


def lowering_class() -> Any:
    from numba.cpython import slicing

    class Lean(Lower):
        """Numba's translation to LLVM, without most of what LLVM would have to take out again.

        A variable that is set once needs no place in memory. One that only ever holds parts of
        the arguments, which the caller keeps alive, needs no counting of references.
        """

        def _find_singly_assigned_variable(self) -> None:
            self._singly_assigned_vars: set[str] = set()
            self._blk_local_varmap: dict[str, Any] = {}
            self.values: dict[str, Any] = {}
            self.counted: set[str] = set()
            self.sources = build_definitions(self.func_ir.blocks)
            models, _ = self.context.data_model_manager, self.context.nrt  # made while it is on
            rest = {n for n in self.sources if models[self.typeof(n)].contains_nrt_meminfo()}
            while more := {n for n in rest - self.counted if any(map(self.owns, self.sources[n]))}:
                self.counted |= more
            if self.counted and not any(any(b.find_insts(Del)) for b in self.blocks.values()):
                self.func_ir.variable_lifetime = VariableLifetime(self.func_ir.blocks)
                PostProcessor(self.func_ir)._insert_var_dels()

        def owns(self, source: Any) -> bool:
            if not isinstance(source, Expr):
                return isinstance(source, Var) and source.name in self.counted
            copies = source.op == "getitem" and not self.indices(source.index, _BASIC)
            made = copies or source.op not in _VIEWS
            return made or any(part.name in self.counted for part in source.list_vars())

        def indices(self, index: Any, wanted: Any) -> Any:
            """The types in an index, if all are ``wanted``."""
            kind = self.typeof(index.name)
            kinds = getattr(kind, "types", [kind])
            return kinds if all(isinstance(own, wanted) for own in kinds) else []

        def lower_inst(self, step: Any) -> None:
            if not isinstance(step, Assign):
                if not isinstance(step, Del) or step.value in self.counted:
                    super().lower_inst(step)
                return
            name = step.target.name
            owned = name in self.counted or self.owns(step.value)
            with swapped(self.context, "enable_nrt", self.context.enable_nrt and owned):
                value = self.lower_assign(self.typeof(name), step)
            once = len(self.sources[name]) == 1 and name not in self.varmap
            if name in self.counted:
                self.storevar(value, name)
            elif not once:
                self.builder.store(value, self.getvar(name))
            if once:
                self.values[name] = value

        def loadvar(self, name: str) -> Any:
            return self.values.get(name) or super().loadvar(name)

        def alloca(self, name: str, kind: Any) -> Any:
            return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))

        def cell(self, array: Any, index: Any) -> Any:
            """The address of one number in an array, or None for any other use of an index."""
            kind, kinds = self.typeof(array.name), self.indices(index, types.Integer)
            if not (isinstance(kind, types.Array) and kind.aligned and 0 < kind.ndim == len(kinds)):
                return None
            context, part = self.context, self.builder.extract_value
            whole, given = self.loadvar(array.name), self.loadvar(index.name)
            field = context.data_model_manager[kind].get_field_position
            shape, strides, places = [], [], []
            for axis, own in enumerate(kinds):
                shape.append(part(whole, [field("shape"), axis]))
                strides.append(kind.layout == "C" or part(whole, [field("strides"), axis]))
                place = given if isinstance(given.type, ir.IntType) else part(given, axis)
                place = context.cast(self.builder, place, own, types.intp)
                places.append(
                    slicing.fix_index(self.builder, place, shape[-1]) if own.signed else place
                )
            where = part(whole, field("data")), shape, strides, kind.layout, places
            checked = context.enable_boundscheck
            return cgutils.get_item_pointer2(context, self.builder, *where, boundscheck=checked)

        def lower_getitem(self, wanted: Any, step: Any, array: Any, index: Any, *more: Any) -> Any:
            if not (cell := self.cell(array, index)):
                return super().lower_getitem(wanted, step, array, index, *more)
            kind = self.typeof(array.name).dtype
            value = self.context.unpack_value(self.builder, kind, cell)
            return self.context.cast(self.builder, value, kind, wanted)

        def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
            if not (cell := self.cell(array, index)):
                return super().lower_setitem(array, index, value, signature)
            kind = self.typeof(array.name).dtype
            return self.context.pack_value(self.builder, kind, self._cast_var(value, kind), cell)

        def pre_lower(self) -> None:
            super().pre_lower()
            if self.func_ir.func_id.func in apart and not self.library.whole:
                self.function.attributes.add("noinline")

        def create_cfunc_wrapper(self) -> None:
            if self.library.whole:
                super().create_cfunc_wrapper()

    return Lean
