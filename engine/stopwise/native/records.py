"""Named tuples of arrays, handed to compiled code as one address.

Python packs a tuple into a row of 64-bit words, and compiled code gets it back with `unpack(address, Type)`.
The arrays are shared, not copied. A caller that only passes the address on needn't know the type.
"""

import ctypes
from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from stopwise.native.calls import intrinsic

Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatTable = Annotated[NDArray[np.float64], types.float64[:, ::1]]
FloatCube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Ints = Annotated[NDArray[np.int64], types.int64[::1]]
IntTable = Annotated[NDArray[np.int64], types.int64[:, ::1]]
# Unsigned, which spares numba's check for a negative index.
Indices = Annotated[NDArray[np.uint32], types.uint32[::1]]
Rng = Annotated[np.random.Generator, types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")]

Record = TypeVar("Record", bound=tuple[Any, ...])

_SCALARS = {int: types.int64, bool: types.boolean, float: types.float64}
_DRAWS = ("next_uint64", "next_uint32", "next_double")


def _field_types(record_class: type) -> list[Any]:
    hints = get_type_hints(record_class, include_extras=True).values()
    return [hint.__metadata__[0] if hasattr(hint, "__metadata__") else _SCALARS[hint] for hint in hints]


class Packed(Generic[Record]):
    """A named tuple and its address, which is valid while this object lives."""

    _types: dict[type, list[Any]] = {}  # noqa: RUF012

    def __init__(self, record: Record) -> None:
        self.record = record
        if type(record) not in self._types:
            self._types[type(record)] = _field_types(type(record))
        fields = zip(record, self._types[type(record)], strict=True)
        self._words = np.array([word for value, kind in fields for word in _words(value, kind)], np.int64)
        self.address = int(self._words.ctypes.data)


def _words(value: Any, kind: Any) -> list[int]:
    if isinstance(kind, types.Array):
        if (
            value.itemsize * 8 != kind.dtype.bitwidth
            or value.dtype.kind not in ("V", str(kind.dtype)[0])
            or value.ndim != kind.ndim
            or not value.flags.c_contiguous
        ):
            raise TypeError(f"expected {kind}, not {value.dtype} with shape {value.shape}")
        return [value.ctypes.data, *value.shape]
    if isinstance(kind, types.NumPyRandomGeneratorType):
        interface = value.bit_generator.ctypes
        draws = (ctypes.cast(getattr(interface, name), ctypes.c_void_p).value or 0 for name in _DRAWS)
        return [interface.state_address, *draws]
    return [int(np.float64(value).view(np.int64) if kind == types.float64 else value)]


@intrinsic
def _unpack(_typing: Any, address: Any, record_class: Any) -> Any:
    """In compiled code, the named tuple that was packed at `address`."""
    kinds = _field_types(record_class.instance_class)
    record_type = types.BaseTuple.from_types(kinds, record_class.instance_class)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())
        words = (builder.load(cgutils.gep(builder, start, index)) for index in range(5 * len(kinds)))
        return context.make_tuple(builder, record_type, [_field(context, builder, words, kind) for kind in kinds])

    return record_type(types.int64, record_class), generate


unpack: Callable[[int, type[Record]], Record] = _unpack


def _field(context: Any, builder: Any, words: Any, kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return _array(context, builder, words, kind)
    if isinstance(kind, types.NumPyRandomGeneratorType):
        bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(context, builder)
        bits.state = next(words)
        for name in _DRAWS:
            setattr(bits, f"fnptr_{name}", next(words))
        generator = cgutils.create_struct_proxy(kind)(context, builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    return context.cast(builder, next(words), types.int64, kind)


def _array(context: Any, builder: Any, words: Any, kind: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape = [next(words) for _ in range(kind.ndim)]
    strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
