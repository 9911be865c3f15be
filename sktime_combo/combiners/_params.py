"""Nested arguments, set without changing the objects that the user passed in."""

import copy
from typing import Any, Self


class NestedParamsMixin:
    """Replace sktime's ``set_params``, which changes nested objects in place."""

    get_params: Any

    def set_params(self, **params: Any) -> Self:
        """Set arguments; ``<name>__<argument>`` sets one on a copy of that object.

        Parameters
        ----------
        **params
            Any of the keys of ``get_params``.

        Returns
        -------
        self
        """
        for name, value in self.get_params(deep=False).items():
            value = params.get(name, value)
            nested = [key for key in params if key.startswith(f"{name}__")]
            if nested and hasattr(value, "set_params"):
                changes = {key: params.pop(key) for key in nested}
                params[name] = with_nested_params(name, value, changes)
        return super().set_params(**params)  # type: ignore[misc]


def with_nested_params(name: str, estimator: Any, params: dict[str, Any]) -> Any:
    """Return a copy with the ``<name>__`` entries set, or itself if none differs."""
    prefix = f"{name}__"
    own = {k.removeprefix(prefix): v for k, v in params.items() if k.startswith(prefix)}
    current = estimator.get_params() if own else {}
    if all(key in current and current[key] is value for key, value in own.items()):
        return estimator
    return copy.deepcopy(estimator).set_params(**copy.deepcopy(own))
