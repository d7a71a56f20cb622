"""The user's options in the form in which Ax saves them. What it cannot save is refused."""

import json
from dataclasses import asdict, replace
from functools import partial
from inspect import isclass, signature
from typing import Any

from ax.exceptions.core import UserInputError
from ax.storage.botorch_modular_registry import (
    CLASS_TO_REGISTRY,
    CLASS_TO_REVERSE_REGISTRY,
    register_acquisition_function,
    register_model,
)
from ax.storage.json_store.decoder import object_from_json
from ax.storage.json_store.encoder import object_to_json
from botorch.acquisition import AcquisitionFunction, OneShotAcquisitionFunction
from botorch.acquisition.input_constructors import ACQF_INPUT_CONSTRUCTOR_REGISTRY
from botorch.models.model import Model

from botorch_sbbo._random import derive_seed
from botorch_sbbo.ax.models import takes_space
from botorch_sbbo.models.registry import SURROGATES, SurrogateFactory, surrogate_factory
from botorch_sbbo.search import Schedule, Search
from botorch_sbbo.search.registry import SEARCHES, get_search


def generator_options(
    surrogate: str | SurrogateFactory,
    search: str | Search | None,
    acqf_class: type[AcquisitionFunction] | None,
    acqf_options: dict[str, Any] | None,
    seed: int | None,
) -> dict[str, Any]:
    """The arguments of `SBBOGenerator` and its adapter, exactly as they will load again."""
    derive_seed(seed)  # Refuses what is not a seed.
    if acqf_class is not None:
        _check_acquisition(acqf_class, search)
        _register(acqf_class, AcquisitionFunction)
    return {
        **_surrogate_options(surrogate),
        **_search_options(search),
        "botorch_acqf_class": acqf_class,
        "botorch_acqf_options": _saved(acqf_options or {}),
        "seed": seed,
    }


def restore_search(name: str, options: dict[str, Any]) -> Search:
    """The search that `generator_options` saved."""
    settings = {key: Schedule(**v) if isinstance(v, dict) else v for key, v in options.items()}
    return replace(get_search(name), **settings)


def check_saveable(value: Any, what: str) -> Any:
    """`value` after Ax has saved and loaded it. Raises `UserInputError` if Ax cannot."""
    try:
        return object_from_json(json.loads(json.dumps(object_to_json(value))))
    except Exception as error:
        raise UserInputError(
            f"{what} cannot be saved by Ax, and a failed save would empty the file. Use numbers, "
            f"strings, booleans, None, tensors, and lists and dicts of those. Ax says: {error}"
        ) from error


def register_classes() -> None:
    """Let Ax load this library's surrogates and BoTorch's acquisition functions by name."""
    for factory in SURROGATES.values():
        model_class = factory.func if isinstance(factory, partial) else factory
        if isclass(model_class):
            _register(model_class, Model)
    for acqf_class in ACQF_INPUT_CONSTRUCTOR_REGISTRY:
        if acqf_class.__module__.startswith("botorch."):
            _register(acqf_class, AcquisitionFunction)


def _surrogate_options(surrogate: str | SurrogateFactory) -> dict[str, Any]:
    factory: Any = surrogate_factory(surrogate)
    if isinstance(surrogate, str):
        return {"surrogate": surrogate, "surrogate_options": {}}
    options = {}
    if isinstance(factory, partial) and not factory.args:
        factory, options = factory.func, factory.keywords
    if not (isclass(factory) and issubclass(factory, Model)):
        raise UserInputError(
            f"Ax cannot save the surrogate {surrogate!r}. Give one of {list(SURROGATES)}, a "
            "BoTorch model class, or `functools.partial(ModelClass, option=value)`."
        )
    if takes_space(factory):
        try:
            signature(factory).bind(None, None, train_Yvar=None, space=None, **options)
        except TypeError as error:
            raise UserInputError(
                f"{factory.__name__} cannot be built from `train_X`, `train_Y`, `train_Yvar`, "
                f"`space` and the options {list(options)}: {error}."
            ) from None
    return {"surrogate": _register(factory, Model), "surrogate_options": _saved(options)}


def _search_options(search: str | Search | None) -> dict[str, Any]:
    if search is None:
        return {"search": None, "search_options": {}}
    configured = get_search(search)
    names = {search_class: name for name, search_class in SEARCHES.items()}
    if type(configured) not in names:
        raise UserInputError(
            f"Ax cannot save a search of your own class, {type(configured).__name__}. Give one of "
            f"{list(SEARCHES)}, or a configured object of its class."
        )
    name = names[type(configured)]
    # Settings left at their defaults are not saved, so that the defaults may improve.
    defaults = asdict(get_search(name))
    changed = {key: value for key, value in asdict(configured).items() if value != defaults[key]}
    return {"search": name, "search_options": _saved(changed)}


def _check_acquisition(acqf_class: type[AcquisitionFunction], search: str | Search | None) -> None:
    if not isclass(acqf_class) or acqf_class not in ACQF_INPUT_CONSTRUCTOR_REGISTRY:
        raise UserInputError(
            f"Ax cannot build the acquisition function {acqf_class!r}. Give a class of BoTorch's, "
            "or register an input constructor for yours with `@acqf_input_constructor`."
        )
    if search is not None and issubclass(acqf_class, OneShotAcquisitionFunction):
        raise UserInputError(
            f"The search cannot maximise a one-shot function such as {acqf_class.__name__}. Use "
            "another class, or `search=None` for Ax's own optimiser."
        )


def _register(own: type, base: type) -> type:
    """Enter a class in Ax's registry, unless it would take the name of another."""
    if own not in CLASS_TO_REGISTRY[base]:
        holder = CLASS_TO_REVERSE_REGISTRY[base].get(own.__name__, own)
        # A class that a notebook has defined again comes from the same module.
        if holder.__module__ != own.__module__:
            raise UserInputError(
                f"Ax saves classes by name, and '{own.__name__}' already stands for the class in "
                f"{holder.__module__}. Rename yours."
            )
        (register_model if base is Model else register_acquisition_function)(own)
    return own


def _saved(options: dict[str, Any]) -> dict[str, Any]:
    """Options as they will load, so that a run behaves the same before and after a save."""
    for name, value in options.items():
        if _has_other_keys_than_strings(value):
            raise UserInputError(
                f"The option `{name}` cannot be saved by Ax: JSON turns keys into strings. "
                "Use string keys, or a list."
            )
    return {name: check_saveable(value, f"The option `{name}`") for name, value in options.items()}


def _has_other_keys_than_strings(value: Any) -> bool:
    if isinstance(value, dict):
        return any(type(k) is not str or _has_other_keys_than_strings(v) for k, v in value.items())
    return isinstance(value, list | tuple) and any(map(_has_other_keys_than_strings, value))
