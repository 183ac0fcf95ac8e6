"""Let the standard pickle carry objects that hold lambdas, closures and a script's classes."""

import copy
import copyreg
import io
import pickle
from typing import Any, Self

import cloudpickle

from .._errors import ArmillaryError


class Portable:
    """It is pickled in one piece by cloudpickle, so whatever its parts share stays shared."""

    def __reduce__(self) -> tuple[Any, ...]:
        stream = io.BytesIO()
        try:
            _Pickler(stream).dump(self)
        except (TypeError, pickle.PicklingError) as error:
            raise ArmillaryError(
                f"This {type(self).__name__} cannot be pickled: {error}. Keep open files, locks "
                "and the like out of its terms, and out of the variables that its functions use."
            ) from error
        return pickle.loads, (stream.getvalue(),)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def _recipe(self) -> tuple[Any, ...]:
        """What ``__reduce__`` would return if every function could be pickled."""
        return copyreg.__newobj__, (type(self),), self.__getstate__()  # type: ignore[attr-defined]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, Portable) and type(part).__reduce__ is Portable.__reduce__:
            return part._recipe()
        return super().reducer_override(part)
