"""Parameters, and the values that they take at one point."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._errors import ArmillaryError
from .units import split_units


class Parameter:
    """A prior, a constant, or a function of other parameters.

    Use one object in two places and they share its value. It is named after its place in a
    model, unless ``name`` is given. ``unit`` labels it in results.
    """

    period: float | None = None
    """Where set, values that differ by this much are the same."""
    _home: tuple[Any, str] | None = None  # the first model that held it, and its key there

    def __init__(self, *, name: str | None = None, unit: Any = None) -> None:
        self.name = name
        self.unit = unit

    def _lineage(self) -> Iterator["Parameter"]:
        """This parameter, and all that it is computed from."""
        yield self


class Fixed(Parameter):
    """A constant. A plain number or a quantity in a model becomes one."""

    def __init__(self, value: Any, *, name: str | None = None, unit: str | None = None) -> None:
        unit, (self.value,) = split_units(name or "Fixed", unit, value=value)
        super().__init__(name=name, unit=unit)


class Derived(Parameter):
    """``function(*args, **kwargs)``, with each Parameter among them replaced by its value.

    The function is plain NumPy and returns one number; an angle is in radians (``unit="rad"``).
    An input that has no name, and is in no model, is named after its argument.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        /,
        *args: Any,
        name: str | None = None,
        unit: str | None = None,
        **kwargs: Any,
    ) -> None:
        from .scipy_prior import wrap_scipy

        if not callable(function):
            raise ArmillaryError(f"The first argument must be a function, not {function!r}.")
        super().__init__(name=name, unit=unit)
        self.function, self.args = function, tuple(map(wrap_scipy, args))
        self.kwargs = {label: wrap_scipy(each) for label, each in kwargs.items()}

    def _inputs(self) -> dict[str, Parameter]:
        try:
            arguments = inspect.signature(self.function).parameters.values()
            labels = [each.name for each in arguments if each.kind < each.VAR_POSITIONAL]
        except ValueError:
            labels = []
        labels += [f"input{k}" for k in range(len(labels), len(self.args))]
        given = dict(zip(labels, self.args, strict=False)) | self.kwargs
        return {label: each for label, each in given.items() if isinstance(each, Parameter)}

    def _lineage(self) -> Iterator[Parameter]:
        yield self
        for each in (*self.args, *self.kwargs.values()):
            if hasattr(each, "_lineage"):  # a Parameter or a Model
                yield from each._lineage()


class Values:
    """The parameters' values at one point: ``values[parameter]``, or ``values[model].name``.

    They are floats when run as NumPy and symbols when compiled: treat them as NumPy scalars.
    """

    def __init__(self, known: Mapping[Parameter, Any]) -> None:
        self._known = dict(known)

    def _call(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Call a user's function. A compiler takes the call over, to follow `if` and `math`."""
        follow = getattr(next(iter(self._known.values()), None), "__armillary_call__", None)
        return follow(function, args, kwargs) if follow else function(*args, **kwargs)

    def __getitem__(self, part: Any) -> Any:
        if hasattr(part, "_at"):
            return part._at(self)
        if not isinstance(part, Parameter):
            return part
        if part not in self._known:
            self._known[part] = self._compute(part)
        return self._known[part]

    def _compute(self, parameter: Parameter) -> Any:
        if isinstance(parameter, Fixed):
            return parameter.value
        if isinstance(parameter, Derived):
            kwargs = {label: self[each] for label, each in parameter.kwargs.items()}
            args = [self[each] for each in parameter.args]
            return self._call(parameter.function, *args, **kwargs)
        raise ArmillaryError(
            f"A term uses the prior {parameter!r} without declaring it. "
            "Pass the Model that holds it to Likelihood.__init__."
        )
