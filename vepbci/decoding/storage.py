"""A fitted decoder as JSON and named arrays, and back. Nothing in a file is ever executed."""

import dataclasses
import sys
from typing import Any

import numpy as np

from vepbci.decoding.base import Decoder
from vepbci.decoding.registry import decoder_class, make_decoder
from vepbci.paradigm import Paradigm

Arrays = dict[str, np.typing.NDArray[Any]]
_PACKAGE = "vepbci.decoding."


def options_of(decoder: Decoder) -> dict[str, Any]:
    """The keywords that `make_decoder` takes to build its like."""
    parameters = decoder.get_params(deep=False)
    return {key: parameters[key] for key in parameters.keys() - {"paradigm", "fs", "refresh_rate"}}


def pack(value: Any, arrays: Arrays) -> Any:
    """`value` as JSON. Its arrays are added to `arrays`, and named in their place."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, Decoder):
        state = {key: item for key, item in vars(value).items() if key.endswith("_")}
        parts = [value.name, value.fs, value.refresh_rate, options_of(value), state]
        return {"decoder": pack(parts, arrays)}
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith(_PACKAGE):
        fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.init}
        return {"record": pack([type(value).__module__, type(value).__name__, fields], arrays)}
    return _pack_collection(value, arrays)


def unpack(packed: Any, arrays: Arrays, paradigm: Paradigm) -> Any:
    """The inverse of `pack`. Decoders are rebuilt for `paradigm`."""
    if isinstance(packed, list):
        return [unpack(item, arrays, paradigm) for item in packed]
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind == "decoder":
        decoder_class(content[0])  # Importing it brings in the records that its state is made of.
    content = unpack(content, arrays, paradigm)
    if kind == "array":
        return arrays[content]
    if kind == "decoder":
        return _decoder(paradigm, *content)
    if kind == "record":
        return _record(*content)
    return {"tuple": tuple, "dict": dict}[kind](content)


def _pack_collection(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, dict):
        return {"dict": [pack([key, item], arrays) for key, item in value.items()]}
    if type(value) is tuple:
        return {"tuple": pack(list(value), arrays)}
    if isinstance(value, list):
        return [pack(item, arrays) for item in value]
    raise TypeError(f"A model file holds arrays and JSON, so it cannot hold a {type(value).__name__}.")


def _decoder(
    paradigm: Paradigm, name: str, fs: float, refresh_rate: float, options: Any, state: Any
) -> Decoder:
    decoder = make_decoder(name, paradigm, fs, refresh_rate, **options)
    decoder.__dict__.update({key: item for key, item in state.items() if key.endswith("_")})
    return decoder


def _record(module: str, name: str, fields: dict[str, Any]) -> Any:
    """Only dataclasses of this package are built, and nothing is imported for them."""
    kind = getattr(sys.modules.get(module), name, None)
    if not (
        isinstance(kind, type) and dataclasses.is_dataclass(kind) and kind.__module__.startswith(_PACKAGE)
    ):
        raise ValueError(f"{module}.{name} is no part of a decoder")
    return kind(**fields)
