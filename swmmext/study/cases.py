"""A study under one of its alternatives and one of its storms."""

from collections.abc import Iterable

from swmmext.errors import InputError, some, suggest
from swmmext.messages import notify
from swmmext.study.schema import Study
from swmmext.study.storms import DeclaredStorm, declared_storms


def alternatives_of(study: Study) -> dict[str, Study]:
    """By name, each as a study of its own. `alternative` narrows them to one."""
    names = _named("alternative", study.alternative, study.alternatives, study)
    return {name: _with_alternative(study, name) for name in names}


def storms_of(study: Study) -> list[DeclaredStorm]:
    """`storm` narrows them to one, or to those of one entry."""
    if study.storm in study.storms:
        return declared_storms({study.storm: study.storms[study.storm]}, study.place)
    storms = {storm.name: storm for storm in declared_storms(study.storms, study.place)}
    return [storms[name] for name in _named("storm", study.storm, storms, study)]


def one_case(study: Study, with_storm: bool = True) -> Study:
    """What a command for one model runs: the chosen alternative or the first, under the chosen storm."""
    alternatives = alternatives_of(study)
    if len(alternatives) > 1:
        notify(f"This is the first alternative, '{next(iter(alternatives))}'. --alternative chooses another.")
    study = next(iter(alternatives.values()), study)
    storms = storms_of(study) if with_storm or study.storm else []
    if len(storms) > 1:
        cause = f"the study has {len(storms)} storms: {some([storm.name for storm in storms], 12)}"
        fix = f"Choose one, as in --storm {storms[0].name}. Or run them all with `swmmext scenarios`."
        raise InputError(cause, study.place("storms"), fix)
    return study.with_rain(storms[0].read()) if storms else study


def _named(key: str, wanted: str | None, known: Iterable[str], study: Study) -> list[str]:
    if wanted is None:
        return list(known)
    if not (found := [name for name in known if name.casefold() == wanted.casefold()]):
        fix = suggest(wanted, known) or f"The study has no `{key}s`."
        raise InputError(f"there is no {key} '{wanted}'", study.place(f"{key}s"), fix)
    return [wanted] if wanted in found else found[:1]


def _with_alternative(study: Study, name: str) -> Study:
    own, place = study.alternatives[name], study.place("alternatives", name)
    if own.model and not own.model.exists():
        raise InputError(f"the model {own.model} does not exist", place, "Correct the path.")
    study = study.model_copy(
        update={"model": own.model or study.model, "alternatives": {}, "alternative": None}
    )
    if own.friction is not None:
        study = study.replaced("friction", own.friction, place)
    if own.structures:
        for key in (
            key for key, each in own.structures.items() if each is None and key not in study.structures
        ):
            cause = f"alternative '{name}' removes the structure '{key}', which the study does not have"
            raise InputError(cause, place, suggest(key, study.structures) or "Leave it out.")
        structures = {
            key: each for key, each in (study.structures | own.structures).items() if each is not None
        }
        study = study.replaced("structures", structures, place)
    try:
        return study.with_values(own.set)
    except InputError as error:
        raise InputError(f"alternative '{name}': {error.place}: {error.cause}", place, error.fix) from None
