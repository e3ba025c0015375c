"""From a study to the one model that is simulated, with a law for each conduit."""

from dataclasses import dataclass, field, replace

from swmmext.errors import InputError, some
from swmmext.friction import Law
from swmmext.inp.checks import check_model
from swmmext.inp.document import Edit, InpFile
from swmmext.inp.network import CIRCLES, OPEN_SHAPES, Conduit, Network, read_network
from swmmext.inp.paths import select
from swmmext.inp.working_copy import Reported
from swmmext.structures.attachment import Attachment, StepLimits, attach
from swmmext.study.outputs import Place
from swmmext.study.schema import Study

NUDGE_PCT = 0.05
NUDGE = 1 + NUDGE_PCT / 100
OWN_RULES = {
    "FORCE_MAIN": "force mains keep SWMM's own pressure formula",
    "DUMMY": "dummy conduits have no friction",
}
SKIP_STEADY = "SKIP_STEADY_STATE"
SKIP_STEADY_OFF = f"{SKIP_STEADY} is turned off: it would stop the routing before the friction has acted."
_UNSELECTED = "no friction rule selects it"


@dataclass(frozen=True)
class Plan:
    """`inp` is the model to simulate: it has the structures, the deposits, and any constant n."""

    study: Study
    inp: InpFile
    network: Network
    attachment: Attachment
    laws: dict[str, Law] = field(default_factory=dict)  # by conduit name
    left_native: dict[str, str] = field(default_factory=dict)  # conduit name -> why
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    spill_places: frozenset[Place] = frozenset()
    kept: Reported | None = None  # the objects whose series are written; None for all

    def native(self) -> "Plan":
        """The user's model as it is."""
        return self._plain(self.attachment.native())

    def control(self, step_limits: StepLimits) -> "Plan | None":
        """The user's model, solved as the structures needed it but without them. None if that is native."""
        control = self.attachment.control
        if control is None or not (step_limits or self.attachment.changes):
            return None
        return self._plain(replace(control, step_limits=step_limits))

    def nudged(self) -> "Plan":
        """The native model, or this control, with every n raised by 0.05%. What then changes is noise."""
        own = self.attachment.native() if self.attachment.structures else self.attachment
        return self._plain(replace(own, inp=_nudged(own.baseline)))

    def with_nudge(self) -> "Plan":
        """This plan as it is, structures too, with every n raised by 0.05%."""
        return replace(self, inp=(inp := _nudged(self.inp)), network=read_network(inp))

    def _plain(self, attachment: Attachment) -> "Plan":
        inp = attachment.inp
        study = Study.model_construct(
            model=self.study.model, coupling=self.study.coupling, spills=self.study.spills
        )
        network = self.network if inp is self.inp else read_network(inp)
        kept = self.kept and {
            kind: [name for name in names if kind == "subcatchment" or getattr(network, kind)(name)]
            for kind, names in self.kept.items()
        }
        return Plan(study, inp, network, attachment, spill_places=self.spill_places, kept=kept)


def _nudged(inp: InpFile) -> InpFile:
    edit = inp.edit()
    rows = [(row, 4) for row in inp.rows("CONDUITS", "STREETS")]
    rows += [(row, i) for row in inp.rows("TRANSECTS") if row.keyword(0) == "NC" for i in (1, 2, 3)]
    rows += [(row, 3) for row in inp.rows("XSECTIONS") if row.keyword(1).startswith("FORCE_MAIN")]
    for row, index in rows:
        edit.set_token(row, index, row.number(index) * NUDGE)
    return edit.apply()


def make_plan(study: Study, inp: InpFile | None = None) -> Plan:
    """`inp` stands in for `study.read_model()`, for a caller that has changed the model."""
    inp = inp or study.read_model()
    check_model(inp)
    network = read_network(inp)
    notices, warnings = list(inp.notices), list[str]()
    laws, left_native = _assign(study, network, notices, warnings)
    declared = {name: study.place("structures", name) for name in study.structures}
    attachment = attach(inp, study.structures, declared)
    if laws and attachment.inp.is_on(SKIP_STEADY):
        routed = inp.with_option(SKIP_STEADY, "NO")
        control, changes = Attachment(routed, routed), [f"{SKIP_STEADY} off"]
        attachment = Attachment(routed, inp, [SKIP_STEADY_OFF], control=control, changes=changes)
    if attachment.inp is not inp:
        network = read_network(attachment.inp)
    edit = attachment.inp.edit()
    notices += attachment.notices + _write_deposits(network, laws, edit)
    for conduit in network.conduits:
        # SWMM lengthens conduits and fills them at the start by the n in the file.
        n = laws[conduit.name].fixed_n if conduit.name in laws else None
        if n is not None and n != conduit.n:
            edit.set_token(conduit.row, 4, n)
    inp = edit.apply()
    if inp is not attachment.inp:
        network = read_network(inp)
    notices += _silted_outfalls(network, warnings)
    places = frozenset(study.spills.places(network, study.place("spills", "at")) if study.spills else ())
    kept = study.keep.names(network, study.place("keep")) if study.keep else None
    return Plan(study, inp, network, attachment, laws, left_native, notices, warnings, places, kept)


def _assign(
    study: Study, network: Network, notices: list[str], warnings: list[str]
) -> tuple[dict[str, Law], dict[str, str]]:
    if not study.friction:
        return {}, {}
    if network.routing == "NONE":
        fix = "Turn IGNORE_ROUTING off, and choose a FLOW_ROUTING."
        raise InputError("the model routes no flow, so a friction law cannot act", network.inp.path, fix)
    laws: dict[str, Law] = {}
    reasons = {conduit.name: OWN_RULES.get(conduit.shape, _UNSELECTED) for conduit in network.conduits}
    filled: dict[tuple[int, float], Law] = {}
    takes_n: set[int] = set()  # the laws that were filled in with a conduit's own n
    given = []  # keeps each law alive, since `filled` knows it by its id
    for index, rule in enumerate(study.friction):
        place = study.place("friction", index)
        try:
            selected = rule.laws(network, study.encoding, notices)
        except InputError as error:
            raise InputError(error.cause, error.place or place, error.fix) from None
        if not selected:
            fix = "Check its names, tags, shapes and diameter." if network.conduits else "The model has none."
            raise InputError(f"the rule for {rule.law.label} selects no conduit", place, fix)
        given.append(selected)
        applied = []
        for conduit, law in selected:
            if reason := OWN_RULES.get(conduit.shape) or law.refuses(conduit.shape):
                reasons[conduit.name] = reason
                continue
            if (id(law), conduit.n) not in filled:
                filled[id(law), conduit.n] = law.for_conduit(conduit.n)
            laws[conduit.name] = filled[id(law), conduit.n]
            if laws[conduit.name] is not law:
                takes_n.add(id(laws[conduit.name]))
            applied.append(conduit)
        channels = [conduit.name for conduit in applied if conduit.shape in OPEN_SHAPES]
        if not applied:
            why = reasons[selected[0][0].name]
            warnings.append(f"{rule.law.label} applies to none of the conduits selected for it: {why}.")
        elif channels and not rule.conduits.model_fields_set and rule.table is None:
            notices.append(
                f"{rule.law.label} applies to open channels too ({some(channels)}). "
                "To leave them out, select shapes in a study file."
            )
    inlets = (network.link(row.name) for row in network.inp.rows("INLET_USAGE"))
    streets = [c.name for c in inlets if isinstance(c, Conduit) and c.shape == "STREET" and c.name in laws]
    if streets:
        warnings.append(
            f"The inlets in {some(streets)} still capture by the street's own Manning n, since SWMM finds "
            "the spread on a grade from it. To leave streets native, select shapes in a study file."
        )
    _check_roughness_acts(
        study, network, [name for name, law in laws.items() if id(law) not in takes_n], warnings
    )
    return laws, {name: reason for name, reason in reasons.items() if name not in laws}


def _check_roughness_acts(study: Study, network: Network, replaced: list[str], warnings: list[str]) -> None:
    """`replaced` are the conduits whose law takes no notice of their n."""
    for path in (path for path in study.set if replaced and path.strip().lower().startswith("conduits.")):
        changed = {target.row.name for target in select(network.inp, path).targets if target.item == 4}
        if names := [name for name in replaced if name in changed]:
            warnings.append(
                f"{path} acts only in a native run: the friction law replaces the n of {some(names)}. "
                "Change the law's own parameter instead, with a path such as friction.0.roughness."
            )


def _write_deposits(network: Network, laws: dict[str, Law], edit: Edit) -> list[str]:
    made, kept = [], []
    known: dict[tuple[int, float, float], tuple[float, float]] = {}
    for conduit in network.conduits:
        law = laws.get(conduit.name)
        if law is None or conduit.shape not in CIRCLES or type(law).deposit_depth is Law.deposit_depth:
            continue
        key = (id(law), conduit.height, conduit.deposit)
        if key not in known:
            known[key] = _deposits(conduit, law)
        deposit, if_clean = known[key]
        if deposit != conduit.deposit:
            edit.set_token(conduit.section_row, 1, "FILLED_CIRCULAR")
            edit.set_token(conduit.section_row, 3, deposit / network.inp.units.length)
            made.append(conduit.name)
        elif if_clean and abs(if_clean - deposit) > 1e-4:
            kept.append(conduit.name)
    notices = []
    if made:
        notices.append(
            f"SWMM measures the depth in a silted conduit from the deposit's surface: {some(made)}."
        )
    if kept:
        notices.append(
            f"The model's own deposit (FILLED_CIRCULAR) is kept in place of the rule's: {some(kept)}."
        )
    return notices


def _silted_outfalls(network: Network, warnings: list[str]) -> list[str]:
    """SWMM counts a deposit as an offset, and leaves a free or normal outfall below an offset dry."""
    outfalls: dict[str, list[str]] = {"FREE": [], "NORMAL": []}
    for conduit in network.conduits if network.routing == "DYNWAVE" else ():
        for node, offset in ((conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset)):
            if conduit.deposit and node.kind == "outfall" and offset <= 0:
                outfalls.get(node.row.keyword(2), []).append(node.name)
    if outfalls["NORMAL"]:
        warnings.append(
            f"Below a silted conduit, SWMM makes a NORMAL outfall a free fall with no depth "
            f"({some(outfalls['NORMAL'])}), which can lower the levels upstream. Give the outfall a stage, "
            "or keep its conduit clean."
        )
    free = f"Below a silted conduit, SWMM gives a free outfall no depth: {some(outfalls['FREE'])}."
    return [free] if outfalls["FREE"] else []


def _deposits(conduit: Conduit, law: Law) -> tuple[float, float]:
    """The deposit that the conduit gets, and the one that it would get if it had none."""
    try:
        deposit = float(law.deposit_depth(conduit.height, conduit.deposit))
    except InputError as error:
        cause = f"conduit '{conduit.name}' of {conduit.height:g} m: {error.cause}"
        raise InputError(
            cause, conduit.section_row.place, "Use deposit_ratio, or select larger pipes."
        ) from None
    try:
        return deposit, float(law.deposit_depth(conduit.height, 0.0))
    except InputError:
        return deposit, conduit.height
