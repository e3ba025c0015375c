"""A study: the content of a study file, checked."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, InstanceOf, PrivateAttr, field_validator, model_validator

from swmmext.declare import Declared, FilePath, quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.document import InpFile
from swmmext.inp.paths import is_model_path, set_values
from swmmext.inp.sidefiles import input_files, relative_path
from swmmext.structures import Structure
from swmmext.study import values
from swmmext.study.batch import (
    BatchSettings,
    CalibrationSettings,
    Event,
    Parameter,
    SensitivitySettings,
    SweepSettings,
)
from swmmext.study.outputs import Keep, SpillSettings
from swmmext.study.rainfall import with_storm
from swmmext.study.rules import Rule, read_rule
from swmmext.study.sizing import SizingSettings
from swmmext.study.storms import Storm, StormSet
from swmmext.text import checked_encoding
from swmmext.yamlfile import dump_yaml

VERSION = 1
# The keys that decide what one simulation of a model gives.
RUN_KEYS = ("encoding", "coupling", "set", "friction", "self_cleansing", "structures", "spills")


class SelfCleansing(Declared):
    """A conduit cleans itself if it reaches every threshold that is given."""

    velocity: float | None = quantity(
        None, unit="m/s", description="The mean velocity that a conduit must reach", gt=0, le=10
    )
    shear: float | None = quantity(
        None, unit="Pa", description="The mean wall shear stress that a conduit must reach", gt=0, le=1000
    )

    @model_validator(mode="after")
    def _has_threshold(self) -> Self:
        if self.velocity is None and self.shear is None:
            raise ValueError("give a velocity, a shear or both")
        return self


class Alternative(Declared):
    """One design among several. `set` and `structures` add to the study's; the others replace them."""

    model: FilePath | None = Field(
        default=None,
        description="Another .inp file. It may have other objects and other units. Objects are matched by "
        "name",
    )
    set: dict[str, float | str] = Field(
        {}, description="Values to change, by path. They are applied after those of the study"
    )
    friction: tuple[Rule, ...] | None = Field(
        default=None, description="Friction rules that replace the study's. `[]` gives native friction"
    )
    structures: dict[str, InstanceOf[Structure] | None] = Field(
        {},
        description="Structures that are added to the study's, or replace those of the same name. `NAME: "
        "null` removes one",
    )


class TitleBlock(Declared):
    """Text for the top of every report. Changing it repeats no stored run.

    A comparison of two studies uses the title block of the second, if that has one.
    """

    project: str | None = Field(default=None, description="The name of the project")
    author: str | None = Field(default=None, description="The author of the report")
    date: str | None = Field(default=None, description="The date, shown as you write it")
    revision: str | None = Field(default=None, description="The revision, such as B")


class Study(Declared):
    """The checked content of a study file. Make one with `swmmext.study.load`.

    Its attributes are the keys of the file. It is immutable: the `with_` methods return copies.
    """

    version: Literal[1] = Field(1, description="The version of this file format")
    model: FilePath = Field(description="The SWMM input file (.inp)")
    report: TitleBlock | None = Field(default=None, description="The title block at the top of every report")
    encoding: str | None = Field(None, description="The encoding of files that are not UTF-8, such as cp1251")
    coupling: Literal["auto", "exact", "portable"] = Field(
        "auto",
        description="How friction laws enter SWMM: `exact` inside its flow equations, or `portable` through "
        "its public interface. `auto` takes the exact coupling where it is available",
    )
    set: dict[str, float | str] = Field({}, description="Values of the model to change first, by path")
    friction: tuple[Rule, ...] = Field(
        (), description="The friction rules. A later rule wins wherever its law applies"
    )
    self_cleansing: SelfCleansing | None = Field(
        default=None, description="The velocity or shear stress that conduits must reach to stay clean"
    )
    structures: dict[str, InstanceOf[Structure]] = Field(
        {}, description="The structures to add to the model, by name"
    )
    spills: SpillSettings | None = Field(default=None, description="The places where spills are counted")
    keep: Keep | None = Field(
        default=None,
        description="The objects whose series are written to the .out file. By default, all nodes and links",
    )
    storms: dict[str, StormSet] = Field({}, description="Storms that replace the model's own rain, by name")
    alternatives: dict[str, Alternative] = Field(
        {}, description="Designs to compare, by name. The first is the baseline"
    )
    storm: str | None = Field(None, description="The name of the one storm to run, as with `--storm`")
    alternative: str | None = Field(
        None, description="The name of the one alternative to run, as with `--alternative`"
    )
    scenarios: BatchSettings = Field(
        default_factory=BatchSettings, description="The settings of `swmmext scenarios`"
    )
    parameters: dict[str, Parameter] = Field(
        {}, description="The numbers that a sweep, a sensitivity analysis or a calibration varies, by name"
    )
    events: tuple[Event, ...] = Field((), description="The periods to simulate, with their measurements")
    calibration: CalibrationSettings = Field(
        default_factory=CalibrationSettings, description="The settings of `swmmext calibrate`"
    )
    sweep: SweepSettings = Field(default_factory=SweepSettings, description="The settings of `swmmext sweep`")
    sensitivity: SensitivitySettings = Field(
        default_factory=SensitivitySettings, description="The settings of `swmmext sensitivity`"
    )
    sizing: SizingSettings = Field(
        default_factory=SizingSettings, description="The settings of `swmmext size`"
    )

    _file: Path | None = PrivateAttr(None)
    _rain: Storm | None = PrivateAttr(None)
    _places: dict[tuple[str | int, ...], str] = PrivateAttr(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        return name and checked_encoding(name)

    @property
    def file(self) -> Path | None:
        """The study file that this was read from."""
        return self._file

    def place(self, *keys: str | int) -> str:
        """The file and line of an entry, or of the nearest one above it, for a message."""
        for end in range(len(keys), 0, -1):
            if keys[:end] in self._places:
                return self._places[keys[:end]]
        return str(self._file or self.model)

    def read_model(self, model: Path | None = None) -> InpFile:
        """The study's model, or an event's, with its storm and the values under `set`."""
        inp = InpFile.read(model or self.model, self.encoding)
        inp = with_storm(inp, self._rain) if self._rain else inp
        return set_values(inp, self.set) if self.set else inp

    def with_rain(self, storm: Storm | None) -> "Study":
        study = self.model_copy()
        study._rain = storm
        return study

    @property
    def rain(self) -> Storm | None:
        """The storm that `read_model` puts into the model."""
        return self._rain

    def files(self) -> list[Path]:
        """The files that the study names."""
        return list(dict.fromkeys(values.paths_in(self)))

    def inputs(self, models: Iterable[InpFile] | None = None, *sections: str) -> list[Path]:
        """The files that are read to run `models`, and those named under `sections`. By default, all."""
        if models is None:
            paths = dict.fromkeys([self.model, *(event.model for event in self.events if event.model)])
            models, sections = [InpFile.read(path, self.encoding) for path in paths], ("events", "sizing")
        sides = [path for inp in models for path in input_files(inp)]
        named = values.paths_in([getattr(self, key) for key in ("friction", "structures", *sections)])
        rain = self._rain.inputs if self._rain else ()
        return list(
            dict.fromkeys([*filter(None, [self._file]), *sides, *named, *rain, *self.structure_files()])
        )

    def structure_files(self) -> list[Path]:
        """The files that structures read without naming them in a parameter."""
        named = set(values.paths_in(self.structures))
        own = (Path(path) for structure in self.structures.values() for path in structure.input_files())
        return [path for path in own if path not in named]

    def paths(self, path: str) -> list[str]:
        """The plain paths that `path` stands for: "friction.*.n" and "friction.n" are each rule with an n."""
        keys = tuple(path.split("."))
        if keys[0].lower() not in type(self).model_fields:
            raise InputError(f"there is no '{keys[0]}'", path, suggest(keys[0], type(self).model_fields))
        if keys[1:] and getattr(self, keys[0].lower()) == ():
            cause = f"the study has no `{keys[0].lower()}`, so there is no '{path}'"
            raise InputError(cause, path, "Add that section, or remove this path.")
        try:
            return [".".join(found) for found in values.expand(self, keys)]
        except InputError as error:
            raise InputError(error.cause, path, error.fix) from None

    def value(self, path: str) -> Any:
        """The value at a plain path."""
        return values.value_at(self, tuple(self.paths(path)[0].split(".")))

    def with_values(self, changes: Mapping[str, Any]) -> "Study":
        """A copy with other values. A path into the model is kept under `set`."""
        own: values.Changes = {}
        for path, value in changes.items():
            if path.partition(".")[0].lower() not in type(self).model_fields and is_model_path(path):
                own["set", path] = value
            else:
                own |= {tuple(found.split(".")): value for found in self.paths(path)}
        if not own:
            return self
        try:
            study: Study = values.changed(self, own)
        except InputError as error:
            listed = ", ".join(f"{path}={value}" for path, value in changes.items())
            raise InputError(error.cause, error.place or listed, error.fix) from None
        study._file, study._places, study._rain = self._file, self._places, self._rain
        return study

    def with_friction(self, friction: Any, place: str = "friction") -> "Study":
        """A copy with other rules: None, a law, its text, a function, a rule, or a list of these."""
        listed = friction if isinstance(friction, list | tuple) else [] if friction is None else [friction]
        rules = tuple(read_rule(rule, lambda *_: place, Path()) for rule in listed)
        return self.replaced("friction", rules, place)

    def with_paths(self, move: Callable[[Path], Path]) -> "Study":
        """A copy that names its files elsewhere."""
        return values.with_paths(self, move)

    def replaced(self, key: str, value: Any, place: str) -> "Study":
        """A copy with one checked section replaced; messages about it name `place`."""
        study = self.model_copy(update={key: value})
        study._places = {keys: at for keys, at in self._places.items() if keys[0] != key} | {(key,): place}
        return study

    def to_yaml(self, folder: Path) -> str:
        """The text of a study file to be saved in `folder`."""
        moved = self.with_paths(lambda path: Path(relative_path(path, folder)))
        data = values.as_data(moved)
        return dump_yaml({"version": VERSION} | {key: value for key, value in data.items() if value})
