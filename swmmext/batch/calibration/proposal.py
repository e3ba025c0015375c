"""The usual parameters of a model, for a study that names none."""

import json
from collections.abc import Iterator

from swmmext.errors import InputError
from swmmext.inp.document import fold
from swmmext.messages import Messages, collecting, notify
from swmmext.study import Study
from swmmext.study.batch import Parameter
from swmmext.study.parameters import ParameterReader

_TRANSECTS = [f"transects.*.roughness_{part}" for part in ("channel", "left", "right")]
# By name: the paths, and the bounds of a factor on them.
USUAL = {
    "imperviousness": (["subcatchments.*.imperviousness"], (0.5, 1.5)),
    "width": (["subcatchments.*.width"], (0.2, 5)),
    "depression_storage": (["subareas.*.storage_imperv", "subareas.*.storage_perv"], (0.2, 5)),
    "infiltration": (
        [f"infiltration.*.{rate}" for rate in ("rate_max", "rate_min", "hydraulic_conductivity")],
        (0.2, 5),
    ),
    "curve_number": (["infiltration.*.curve_no"], (0.8, 1.2)),
    "roughness": (["conduits.*.roughness", *_TRANSECTS], (0.7, 1.5)),
    "law_roughness": (["friction.roughness"], (0.2, 5)),
    "dry_weather_flow": (["dwf.*.base_value"], (0.5, 2)),
    "rdii": (["hydrographs.*.response_ratio"], (0.3, 3)),
    "groundwater": (["groundwater.*.a1"], (0.1, 10)),
}
# For each measured pollutant, whose name takes the place of NAME.
FOR_POLLUTANT = {
    "buildup": ("buildup.*/NAME.c1", (0.2, 5)),
    "washoff": ("washoff.*/NAME.c1", (0.2, 5)),
    "sewage": ("dwf.*/NAME.base_value", (0.3, 3)),
}


def with_usual_parameters(study: Study) -> Study:
    """The study with those that can act in its models. A notice gives them as study text."""
    models = [study.read_model(model) for model in dict.fromkeys(event.model for event in study.events)]

    def acts(path: str) -> bool:
        try:
            with collecting(Messages(silent=True)):
                ParameterReader("", Parameter(path=path, scale=(0.5, 2)), study, models, "")
        except InputError:
            return False
        return True

    found, lines = {}, []
    for name, (paths, bounds) in _candidates(study, [row.name for row in models[0].rows("POLLUTANTS")]):
        if acting := tuple(filter(acts, paths)):
            found[name] = Parameter(path=acting if acting[1:] else acting[0], scale=bounds)
            lines.append(
                f"  {name}: "
                f"{{path: {json.dumps(found[name].path, ensure_ascii=False)}, scale: {list(bounds)}}}"
            )
    if found:
        text = ",\n".join(lines)
        notify(
            "The study has no parameters, so the usual ones are fitted. To change them, copy this into the "
            f"study:\nparameters: {{\n{text}\n}}"
        )
    return study.model_copy(update={"parameters": found})


def _candidates(
    study: Study, pollutants: list[str]
) -> Iterator[tuple[str, tuple[list[str], tuple[float, float]]]]:
    replaces_n = any(
        not rule.conduits.model_fields_set and rule.table is None and rule.law.for_conduit(0.013) is rule.law
        for rule in study.friction
    )
    yield from ((name, entry) for name, entry in USUAL.items() if not (name == "roughness" and replaces_n))
    measured = {fold(series.variable) for event in study.events for series in event.observed}
    for number, name in enumerate((name for name in pollutants if fold(name) in measured), 1):
        suffix = name if name.isalnum() else number
        for kind, (path, bounds) in FOR_POLLUTANT.items():
            yield f"{kind}_{suffix}", ([path.replace("NAME", name)], bounds)
