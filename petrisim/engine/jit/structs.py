"""C-like structs for compiled code.

numba passes each array as seven words and counts its references. A `Struct` is one pointer instead, however many
arrays it holds, so the loop can be written as small functions. Each field also tells LLVM that it overlaps no
other, which lets values stay in registers. An index is never negative; NUMBA_BOUNDSCHECK=1 checks each one.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)
from numpy.typing import NDArray

T = TypeVar("T")
Int32: TypeAlias = Annotated[int, "i4"]
Int16: TypeAlias = Annotated[int, "i2"]
Bits: TypeAlias = Annotated[int, "u8"]

_BYTE_POINTER, _WORD = ir.IntType(8).as_pointer(), ir.IntType(64)
_CACHE_LINE = 64


class Array(Generic[T]):
    """Marks a field as an array. In Python such a field is a numpy array."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> T: ...
        def __setitem__(self, index: int, value: T) -> None: ...
        def __len__(self) -> int: ...


class Struct:
    """Its annotations are its fields. An instance owns one block of memory, with room for arrays of its own."""

    _memory: NDArray[np.uint8]
    _address: int
    _header: Any
    _words: memoryview
    _arrays: dict[str, NDArray[Any]]
    _ends: dict[str, int]

    def __init__(self, **own: int | NDArray[Any]) -> None:
        """`own` gives a length or the contents for each array that follows the fields in the block, in that order."""
        struct: Any = type(self)
        layout = dtype_of(struct)
        lengths = {name: given if isinstance(given, int) else len(given) for name, given in own.items()}
        dtypes = {name: element_dtype(struct, name) for name in own}
        # The margins keep two threads' blocks out of one cache line.
        size = layout.itemsize + sum(lengths[name] * dtypes[name].itemsize + 8 for name in own)
        memory = np.zeros(size + 3 * _CACHE_LINE, np.uint8)
        memory = memory[_CACHE_LINE + -memory.ctypes.data % _CACHE_LINE :]
        vars(self).update(_memory=memory, _header=memory[: layout.itemsize].view(layout)[0], _arrays={}, _ends={})
        vars(self).update(_address=memory.ctypes.data, _numba_type_=_seen_as(struct), _words=self.block().data)
        start = layout.itemsize
        for name, given in own.items():
            array = np.ndarray(lengths[name], dtypes[name], memory, start)
            if not isinstance(given, int):
                assert given.dtype == array.dtype, name
                memory[start : start + array.nbytes] = given.view(np.uint8)
            self._point(name, array, self._address + start)
            start = self._ends[name] = start + -(-array.nbytes // 8) * 8

    def bind(self, name: str, array: NDArray[Any]) -> None:
        """Points a field at `array`, which is shared, not copied."""
        assert array.flags.c_contiguous and array.dtype == element_dtype(type(self), name), name
        self._point(name, array, array.ctypes.data)

    def _point(self, name: str, array: NDArray[Any], address: int) -> None:
        word = _offset(type(self), name) // 8
        self._arrays[name], self._words[word], self._words[word + 1] = array, address, array.size

    def array(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def is_bound(self, name: str) -> bool:
        return name in self._arrays

    def block(self) -> NDArray[np.int64]:
        """All its fields and its own arrays, to be saved and restored in one step."""
        return self._memory[: len(self._memory) // 8 * 8].view(np.int64)

    def words(self, first_field: str, last_array: str) -> NDArray[np.int64]:
        """The block from a field to the end of one of its own arrays, to be copied in one step."""
        return self._memory[_offset(type(self), first_field) : self._ends[last_array]].view(np.int64)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in _fields(type(self)):
                raise AttributeError(name)
            return self._arrays[name] if name in self._arrays else self._header[name].item()

        def __setattr__(self, name, value):
            self._header[name] = value


@cache
def _fields(struct: Any) -> dict[str, Any]:
    return {name: hint for name, hint in get_type_hints(struct, include_extras=True).items() if name[0] != "_"}


@cache
def dtype_of(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is Array:
        return np.dtype([("address", "i8"), ("length", "i8")])
    if get_origin(hint) is Annotated:
        return np.dtype(str(get_args(hint)[1]))
    if issubclass(hint, Struct):
        return np.dtype([(name, dtype_of(field)) for name, field in _fields(hint).items()], align=True)
    return np.dtype("i8" if hint is int else "f8")


def element_dtype(struct: Any, name: str) -> np.dtype[Any]:
    return _element_dtypes(struct)[name]


@cache
def _element_dtypes(struct: Any) -> dict[str, np.dtype[Any]]:
    return {name: dtype_of(get_args(hint)[0]) for name, hint in _fields(struct).items() if get_origin(hint) is Array}


def table(struct: type, rows: Iterable[Sequence[Any]]) -> NDArray[Any]:
    """An array of structs, from rows that list the fields in order."""
    return np.array(list(map(tuple, rows)), dtype_of(struct))


def _offset(struct: Any, name: str) -> int:
    fields = dtype_of(struct).fields
    assert fields is not None
    return int(fields[name][1])


class FixedStruct(Struct):
    """Compiled code never writes it, so the compiler may keep what it has read, even across a call."""


class _StructType(types.Type):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(struct.__name__)


class _ArrayType(types.Type):
    def __init__(self, owner: type, field: str) -> None:
        self.owner, self.field = owner, field
        super().__init__(f"{owner.__name__}.{field}[]")

    @property
    def element(self) -> Any:
        return get_args(_fields(self.owner)[self.field])[0]


register_model(_StructType)(models.OpaqueModel)


@register_model(_ArrayType)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, array: _ArrayType) -> None:
        super().__init__(manager, array, [("address", types.voidptr), ("length", types.int64)])


@unbox(_StructType)
def _unbox(_: _StructType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


# Two threads that make one numba type at once get two, which no dispatcher can convert.
@cache
@global_compiler_lock
def _seen_as(hint: Any) -> Any:
    """The numba type of a value. Short integers are widened, so that all arithmetic is on one type."""
    if isinstance(hint, type) and issubclass(hint, Struct):
        return _StructType(hint)
    return {"i": types.int64, "u": types.uint64, "f": types.float64}[dtype_of(hint).kind]


def _access(builder: Any, address: Any, stored: Any, tag: str, value: Any = None, is_fixed: bool = False) -> Any:
    """Loads or stores, and marks the access as one that only those with the same `tag` can overlap."""
    pointer, module = builder.bitcast(address, stored.as_pointer()), builder.module
    access = builder.load(pointer) if value is None else builder.store(value, pointer)
    kind = module.add_metadata([tag, module.add_metadata(["petrisim"]), _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _WORD(0)]))
    if is_fixed:
        access.set_metadata("invariant.load", module.add_metadata([]))
    return access


def _is_fixed(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, FixedStruct)


def _stored_type(hint: Any) -> Any:
    dtype = dtype_of(hint)
    return ir.DoubleType() if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)


def _load(builder: Any, address: Any, hint: Any, tag: str, is_fixed: bool = False) -> Any:
    if isinstance(_seen_as(hint), _StructType):
        return address
    value = _access(builder, address, _stored_type(hint), tag, is_fixed=is_fixed)
    return builder.sext(value, _WORD) if dtype_of(hint).itemsize < 8 else value


def _store(context: Any, builder: Any, address: Any, hint: Any, tag: str, value: Any, given: Any) -> None:
    value = context.cast(builder, value, given, _seen_as(hint))
    value = builder.trunc(value, _stored_type(hint)) if dtype_of(hint).itemsize < 8 else value
    _access(builder, address, _stored_type(hint), tag, value)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, owner: _StructType, name: str) -> Any:
        hint = _fields(owner.struct).get(name)
        return hint and (_ArrayType(owner.struct, name) if get_origin(hint) is Array else _seen_as(hint))


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, owner: _StructType, pointer: Any, name: str) -> Any:
    hint, tag = _fields(owner.struct)[name], f"{owner}.{name}"
    address = builder.gep(pointer, [_WORD(_offset(owner.struct, name))], inbounds=True)
    if get_origin(hint) is not Array:
        return _load(builder, address, hint, tag, _is_fixed(owner.struct))
    array = context.make_helper(builder, _ArrayType(owner.struct, name))
    is_fixed = _is_fixed(get_args(hint)[0])
    array.address = _access(builder, address, _BYTE_POINTER, tag, is_fixed=is_fixed)
    array.length = _access(builder, builder.gep(address, [_WORD(8)], inbounds=True), _WORD, tag)
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, given = signature.args
    assert not _is_fixed(owner.struct), owner
    address = builder.gep(arguments[0], [_WORD(_offset(owner.struct, name))], inbounds=True)
    _store(context, builder, address, _fields(owner.struct)[name], f"{owner}.{name}", arguments[1], given)


def _element(context: Any, builder: Any, kind: _ArrayType, value: Any, index: Any, count: Any = None) -> Any:
    """The address of an element, or of the first of `count`."""
    array = context.make_helper(builder, kind, value)
    if context.enable_boundscheck:
        end = builder.add(array.length, _WORD(1))
        cgutils.do_boundscheck(context, builder, index, array.length if count is None else end)
        if count is not None:
            cgutils.do_boundscheck(context, builder, builder.add(index, count), end)
    return builder.gep(array.address, [builder.mul(index, _WORD(dtype_of(kind.element).itemsize))], inbounds=True)


@type_callable(operator.getitem)
def _type_get_item(_: Any) -> Any:
    return lambda array, index: _seen_as(array.element)(array, types.int64) if isinstance(array, _ArrayType) else None


@lower_builtin(operator.getitem, _ArrayType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    return _load(builder, _element(context, builder, array, *arguments), array.element, array.name)


@type_callable(operator.setitem)
def _type_set_item(_: Any) -> Any:
    return lambda array, index, value: types.none(array, types.int64, value) if isinstance(array, _ArrayType) else None


@lower_builtin(operator.setitem, _ArrayType, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, _, given = signature.args
    address = _element(context, builder, array, *arguments[:2])
    _store(context, builder, address, array.element, array.name, arguments[2], given)
    return context.get_dummy_value()


@type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda array: types.int64 if isinstance(array, _ArrayType) else None


@lower_builtin(len, _ArrayType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_helper(builder, signature.args[0], arguments[0]).length


@intrinsic
def copy(_: Any, target: Any, target_start: Any, source: Any, source_start: Any, count: Any) -> Any:
    """Copies `count` elements between two arrays of one kind. They may overlap any other fields."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        to = _element(context, builder, target, arguments[0], arguments[1], arguments[4])
        start = _element(context, builder, source, arguments[2], arguments[3], arguments[4])
        cgutils.raw_memcpy(builder, to, start, arguments[4], dtype_of(target.element).itemsize)

    return types.none(target, types.int64, source, types.int64, types.int64), generate


@intrinsic
def is_raised(_: Any, flag: Any) -> Any:
    """Whether another thread has set the one element of `flag`. An ordinary read might be hoisted out of a loop."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = builder.bitcast(_element(context, builder, flag, arguments[0], _WORD(0)), _WORD.as_pointer())
        return builder.icmp_signed("!=", builder.load_atomic(address, "monotonic", 8), _WORD(0))

    return types.boolean(flag), generate


@intrinsic
def high_product(_: Any, a: Any, b: Any) -> Any:
    """The upper half of the 128-bit product of two unsigned words."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), _WORD)

    return types.int64(types.uint64, types.uint64), generate
