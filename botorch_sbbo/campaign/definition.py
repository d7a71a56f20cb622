"""A space and its points as JSON, and how a stored space differs from a given one."""

import json
import math
import reprlib
from collections.abc import Iterator
from numbers import Integral
from numbers import Real as RealNumber
from typing import Any

import numpy as np
import torch
from botorch.exceptions import InputDataError
from numpy import ndarray

from botorch_sbbo.space import Binary, Categorical, Integer, Linear, Ordinal, Real, Space
from botorch_sbbo.space.domain import find_new_points
from botorch_sbbo.space.parameters import Parameter

_PROBES = 32


def point_to_json(space: Space, row: ndarray) -> str:
    """The point that `d` encoded values stand for, as a JSON object."""
    (point,) = space._points(row[None])
    return json.dumps({name: _to_json(value) for name, value in point.items()})


def point_from_json(space: Space, text: str) -> ndarray:
    """The `d` encoded values of a point written by `point_to_json`."""
    point = {name: _from_json(value) for name, value in json.loads(text).items()}
    return np.array(space._encode_point(point))


def describe_space(space: Space) -> dict[str, Any]:
    """All that can be stored of `space`. Functions cannot, so their verdicts on probes are."""
    description = _declared(space)
    probes = np.empty((0, len(space)))
    if description["functions"]:
        rng = np.random.default_rng(0)
        feasible = find_new_points(space._region, _PROBES, probes, rng)
        probes = np.concatenate([feasible, space._grid.sample(_PROBES, rng)])
    verdicts = space.is_feasible(torch.from_numpy(probes)).tolist() if len(probes) else []
    return description | {"probes": probes.tolist(), "verdicts": verdicts}


def space_differences(stored: dict[str, Any], space: Space) -> list[str]:
    """A sentence on each way in which `space` is not the one that `stored` describes."""
    given = _declared(space)
    differences = list(_parameter_differences(stored["parameters"], given["parameters"]))
    for ours, theirs, fault in ((stored, given, "missing"), (given, stored, "new")):
        differences += [
            f"The linear constraint {constraint} is {fault}."
            for constraint in ours["linear"]
            if constraint not in theirs["linear"]
        ]
    if stored["functions"] != given["functions"]:
        differences.append(
            f"It had {stored['functions']} constraints that are functions, "
            f"and now has {given['functions']}."
        )
    if not differences and stored["probes"]:
        probes = torch.tensor(stored["probes"], dtype=torch.float64)
        changed = probes[space.is_feasible(probes) != torch.tensor(stored["verdicts"])]
        if len(changed):
            differences.append(
                f"A constraint function gives another answer at {space.decode(changed[0])[0]}."
            )
    return differences


def _declared(space: Space) -> dict[str, Any]:
    linear = [c for c in space.constraints if isinstance(c, Linear)]
    return {
        "parameters": [{"name": n} | _describe_parameter(p) for n, p in space.parameters.items()],
        "linear": [_describe_linear(constraint) for constraint in linear],
        "functions": len(space.constraints) - len(linear),
    }


def _describe_parameter(parameter: Parameter) -> dict[str, Any]:
    match parameter:
        case Binary():
            return {"kind": "binary"}
        case Categorical(levels):
            return {"kind": "categorical", "levels": _to_json(levels)}
        case Ordinal(levels):
            return {"kind": "ordinal", "levels": _to_json(levels)}
        case Integer(low, high):
            return {"kind": "integer", "low": low, "high": high}
        case Real(low, high, log):
            return {"kind": "real", "low": low, "high": high, "log": bool(log)}
    raise InputDataError(f"{parameter!r} cannot be stored. Use a built-in kind of parameter.")


def _describe_linear(constraint: Linear) -> dict[str, Any]:
    lower, upper = (float(bound) if math.isfinite(bound) else None for bound in constraint.bounds)
    weights = {name: float(weight) for name, weight in constraint.coefficients.items()}
    return {"coefficients": weights, "lower": lower, "upper": upper}


def _parameter_differences(stored: list[dict], given: list[dict]) -> Iterator[str]:
    old, new = ({entry["name"]: entry for entry in entries} for entries in (stored, given))
    for name in old | new:
        if name not in new or name not in old:
            yield f"Parameter {name!r} is {'new' if name in new else 'missing'}."
        elif old[name] != new[name]:
            key = next(key for key in old[name] if old[name][key] != new[name].get(key))
            was, now = old[name][key], new[name][key]
            change = _level_change(was, now) if key == "levels" else f"{key}={now!r}, not {was!r}"
            yield f"Parameter {name!r} now has {change}."
    if old.keys() == new.keys() and list(old) != list(new):
        yield f"The parameters were in the order {list(old)}."


def _level_change(stored: list, given: list) -> str:
    old, new = (dict.fromkeys(map(_from_json, levels)) for levels in (stored, given))
    changes = {
        "gained the levels": [level for level in new if level not in old],
        "lost the levels": [level for level in old if level not in new],
    }
    told = [f"{what} {reprlib.repr(levels)}" for what, levels in changes.items() if levels]
    return " and ".join(told) or f"its levels in another order than {reprlib.repr(stored)}"


def _to_json(level: Any) -> Any:
    if level is None or isinstance(level, str | bool):
        return level
    if isinstance(level, tuple):
        return [_to_json(item) for item in level]
    if isinstance(level, Integral):
        return int(level)
    if isinstance(level, RealNumber) and float(level) == level:
        return float(level) if math.isfinite(level) else {"float": str(float(level))}
    raise InputDataError(
        f"The level {level!r} cannot be stored. Use strings, numbers, booleans, None or tuples "
        "of them, and look other objects up by name in the objective."
    )


def _from_json(level: Any) -> Any:
    # A list is not hashable, hence never a level: an array can only have been a tuple.
    if isinstance(level, list):
        return tuple(_from_json(item) for item in level)
    return float(level["float"]) if isinstance(level, dict) else level
