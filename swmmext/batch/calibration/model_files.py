"""The calibrated models and study, as files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from swmmext.batch.calibration.fit import Fit
from swmmext.batch.experiment import Experiment
from swmmext.batch.objectives import SCORES
from swmmext.errors import InputError
from swmmext.files import write_atomic
from swmmext.formatting import counted
from swmmext.inp.sidefiles import relocate
from swmmext.messages import warn
from swmmext.study import Study
from swmmext.study.batch import CalibrationSettings, Parameter, SweepSettings
from swmmext.study.parameters import TunableModel, changed_study
from swmmext.study.storms import declared_storms
from swmmext.study.values import given

_STUDY, _SAMPLES = "calibrated.yaml", "samples.yaml"


class CalibratedFiles:
    """Made before the first run, so that whatever would stop the writing is found then."""

    def __init__(self, experiment: Experiment, settings: CalibrationSettings) -> None:
        self._experiment, self._settings = experiment, settings
        study = experiment.study
        models = {event.model: event.inp for event in experiment.events}
        self._file_names = {study.model: "calibrated.inp"}
        for event in experiment.events:
            if event.model not in self._file_names:
                taken = [name.removesuffix(".inp") for name in self._file_names.values()]
                self._file_names[event.model] = _free_name(f"calibrated-{event.name}", taken) + ".inp"
        if study.model not in models:
            models[study.model] = study.read_model()
        self._models = {
            variant.law: {path: TunableModel(inp, variant.parameters) for path, inp in models.items()}
            for variant in experiment.variants
        }

    @property
    def names(self) -> list[str]:
        return [*self._file_names.values(), _STUDY, *([_SAMPLES] if self._settings.bands else [])]

    def notices(self, best: Fit) -> list[str]:
        held = self._models[best.variant.law][self._experiment.study.model].held(best.values)
        notices = [
            f"{name} is held at a physical limit, such as 100%, for {counted(count, 'value')} of the model."
            for name, count in held.items()
            if count
        ]
        if best.variant.study.friction or best.variant.study.structures:
            notices.append(
                f"Friction laws and structures are in {_STUDY}, not in calibrated.inp: run that study to "
                "get the reported scores."
            )
        return notices

    def write(self, fits: Sequence[Fit], staged: Path, folder: Path) -> Study:
        """The best fit goes to the top of the folder, and any others under laws/."""
        taken: list[str] = []
        for other in fits[1:]:
            taken.append(_free_name(other.variant.law or "", taken))
            self._write_one(other, staged / "laws" / taken[-1], folder / "laws" / taken[-1])
        return self._write_one(fits[0], staged, folder)

    def _write_one(self, fit: Fit, staged: Path, folder: Path) -> Study:
        for path, model in self._models[fit.variant.law].items():
            write_atomic(
                staged / self._file_names[path], relocate(model.changed(fit.values), folder).to_bytes()
            )
        settings = {key: value for key, value in given(self._settings).items() if key != "laws"}
        study = changed_study(fit.variant.study, fit.variant.parameters, fit.values).model_copy(
            update={
                "set": {},  # now in the models
                "parameters": _rebased(fit),
                "calibration": CalibrationSettings(**settings),
                "sweep": SweepSettings(),  # its factors were of the old values
            }
        )
        study = _without_its_storm(study).with_paths(
            lambda path: folder / self._file_names[path] if path in self._file_names else path
        )
        _write_study(study, staged / _STUDY, folder, "study")
        return study

    def write_samples(
        self, fit: Fit, sets: Sequence[Mapping[str, float]], staged: Path, folder: Path
    ) -> None:
        """A sweep over the sampled sets. They apply to the model as it was, so that is its model."""
        # A bare number would be read as SI.
        units = {each.name: each.unit for each in fit.variant.parameters if each.in_si and each.in_si[1] != 1}
        cases = [
            {name: f"{value} {units[name]}" if name in units else value for name, value in values.items()}
            for values in sets
        ]
        outputs = tuple(
            name for name in fit.variant.study.sweep.outputs if name.rpartition(".")[2] not in SCORES
        )
        changes = {
            "parameters": dict(fit.variant.declared),
            "events": (),
            "storm": None,  # or it would be run in place of one that is added
            "calibration": CalibrationSettings(),
        }
        study = fit.variant.study.model_copy(
            update=changes | {"sweep": SweepSettings(cases=tuple(cases), outputs=outputs)}
        )
        _write_study(study, staged / _SAMPLES, folder, "samples")


def _without_its_storm(study: Study) -> Study:
    """The calibrated models hold that rain. Putting it in again would undo any factor fitted on it."""
    if study.rain is None:
        return study
    others = {
        key: entry
        for key, entry in study.storms.items()
        if all(each.name != study.rain.name for each in declared_storms({key: entry}, study.place))
    }
    return study.model_copy(update={"storm": None, "storms": others}).with_rain(None)


def _write_study(study: Study, path: Path, folder: Path, instead: str) -> None:
    try:
        text = study.to_yaml(folder)
    except InputError as error:
        warn(f"{path.name} was not written: {error.cause}. Use the result's `{instead}`.")
    else:
        write_atomic(path, text)


def _rebased(fit: Fit) -> dict[str, Parameter]:
    """The parameters for calibrating again: the same physical ranges, starting from the result."""
    parameters = {}
    for estimate in fit.estimates:
        parameter, value = estimate.parameter, estimate.value
        entries = {
            key: entry for key, entry in given(fit.variant.declared[parameter.name]).items() if key != "start"
        }
        if parameter.scale and value:
            entries["scale"] = float(f"{parameter.low / value:.6g}"), float(f"{parameter.high / value:.6g}")
        if value or not parameter.scale:  # what was scaled to zero cannot be scaled back
            parameters[parameter.name] = Parameter(**entries)
    return parameters


def _free_name(text: str, taken: Sequence[str]) -> str:
    """A file name that every system accepts, and that differs from the others in any letter case."""
    stem = name = re.sub(r"[^\w.]+", "-", text)[:60].strip(".-") or "law"
    number = 1
    while name.casefold() in map(str.casefold, taken):
        number += 1
        name = f"{stem}-{number}"
    return name
