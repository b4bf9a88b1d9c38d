"""An index of labels that are numbers, which can also be looked up by their text. Importing this imports pandas."""
from __future__ import annotations

from typing import Any, Sequence

import pandas

from ._options import label_text


def _as_kind(index: pandas.Index, kind: type) -> pandas.Index:
    index.__class__ = kind  # The constructor of an index chooses its class by itself.
    return index


class _FindsText:
    """Finds "7" where the index has 7, as the program does, but not "07"."""

    dtype: Any
    name: Any
    values: Any

    def __reduce__(self) -> Any:
        return _as_kind, (pandas.Index(self.values, name=self.name), type(self))

    def _number(self, key: Any) -> Any:
        if not isinstance(key, str):
            return key
        try:
            number = float(key) if self.dtype.kind == "f" else int(key)
        except ValueError:
            return key
        return number if label_text(number) == key else key

    def __contains__(self, key: Any) -> Any:
        return super().__contains__(self._number(key))  # type: ignore[misc]

    def get_loc(self, key: Any, *more: Any, **options: Any) -> Any:
        return super().get_loc(self._number(key), *more, **options)  # type: ignore[misc]

    def get_indexer(self, target: Any, *more: Any, **options: Any) -> Any:
        return super().get_indexer(self._numbers(target), *more, **options)  # type: ignore[misc]

    def isin(self, values: Any, *more: Any, **options: Any) -> Any:
        return super().isin(self._numbers(values), *more, **options)  # type: ignore[misc]

    def _numbers(self, keys: Any) -> Any:
        are_numbers = getattr(getattr(keys, "dtype", None), "kind", "O") in "iuf"
        return keys if are_numbers else [self._number(key) for key in keys]


# Before version 2, pandas has a class of index for each type of number.
class IntegerLabels(_FindsText, type(pandas.Index([0], dtype="int64"))):  # type: ignore[misc]
    pass


class UnsignedLabels(_FindsText, type(pandas.Index([0], dtype="uint64"))):  # type: ignore[misc]
    pass


class RealLabels(_FindsText, type(pandas.Index([0.5]))):  # type: ignore[misc]
    pass


def typed_index(labels: Sequence[str], label_type: str | None) -> pandas.Index:
    """Returns the labels with the type that the attribute `label_type` names."""
    if label_type == "real":
        index, kind = pandas.Index(list(map(float, labels)), dtype="float64"), RealLabels
    elif label_type in ("integer", "unsigned"):
        numbers = list(map(int, labels))
        unsigned = label_type == "unsigned" or max(numbers, default=0) >= 2**63
        if unsigned and min(numbers, default=0) < 0:
            return pandas.Index(numbers, dtype=object)
        index = pandas.Index(numbers, dtype="uint64" if unsigned else "int64")
        kind = UnsignedLabels if unsigned else IntegerLabels  # type: ignore[assignment]
    else:
        return pandas.Index(labels)
    return _as_kind(index, kind)
