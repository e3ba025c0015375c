"""What must hold whatever the model. Each property yields its faults in words.

The tests apply them to generated models, and tools/check_models.py to other people's.
"""

from datetime import timedelta
from functools import cached_property

import numpy as np
from swmm.toolkit import solver

import swmmext
from support.batch import write_study
from swmmext.engine import averages
from swmmext.friction import law
from swmmext.inp import attributes, clock
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.inp.sidefiles import interface_rows
from swmmext.results.variables import variables
from swmmext.units import MODEL_UNITS

LAW = "colebrook"


class Subject:
    """A model that reports every node and link, in a folder that may be written to."""

    def __init__(self, path):
        self.path, self.inp = path, InpFile.read(path)
        self.network = read_network(self.inp)
        frictional = any(each.shape not in ("DUMMY", "FORCE_MAIN") for each in self.network.conduits)
        self.law = LAW if frictional and self.network.routing != "NONE" else None

    @cached_property
    def native(self):
        return swmmext.run(self.path)

    @cached_property
    def extended(self):
        return swmmext.run(self.path, self.law) if self.law else self.native

    def variant(self, name, options=(), rows=(), edit=None):
        edit = edit or self.inp.edit()
        for option, value in dict(options).items():
            edit.set_option(option, value)
        for section, *tokens in rows:
            edit.append(section, tokens)
        path = self.path.with_name(f"{self.path.stem}-{name}.inp")
        path.write_bytes(edit.apply().to_bytes())
        return path

    def moment(self, which, share):
        """Options for a report time that is `share` of the way through the run."""
        step = clock.report_step(self.inp)
        time = clock.start_time(self.inp) + timedelta(seconds=share * clock.duration(self.inp) // step * step)
        return {f"{which}_DATE": f"{time:%m/%d/%Y}", f"{which}_TIME": f"{time:%H:%M:%S}"}


def figures(run):
    """Every variable of a run, in SI."""
    kinds = ("model", "node", "link")
    return {
        f"{kind} {name}": np.asarray(run.measured.of(kind, name), float)
        for kind in kinds
        for name in variables(kind)
    }


def differences(what, found, expected, rel=1e-9, floors=None):
    """`rel` is a share of each figure's largest value. `floors` adds to that, by figure."""
    for name, values in expected.items():
        slack = rel * np.abs(np.nan_to_num(values)).max(initial=0) + (floors or {}).get(name, 0) + 1e-12
        if not np.allclose(found[name], values, rtol=0, atol=slack, equal_nan=True):
            worst = np.argmax(
                np.nan_to_num(np.abs(found[name] - values), nan=0)
                + (np.isnan(found[name]) != np.isnan(values))
            )
            yield f"{what}: {name} is {np.ravel(found[name])[worst]:.6g}, not {np.ravel(values)[worst]:.6g}"


def plain_swmm(path, watched=()):
    """SWMM alone: its .out file, its mass balance, and the negative lateral inflow at the watched nodes."""
    averages.reset_count(path.parent)
    out, withdrawn, time = path.with_suffix(".out"), 0.0, 0.0
    try:
        solver.swmm_open(str(path), str(path.with_suffix(".rpt")), str(out))
        solver.swmm_start(True)
        while days := solver.swmm_step():
            withdrawn -= sum(min(solver.node_get_result(node, 7), 0) for node in watched) * (
                days * 86400 - time
            )
            time = days * 86400
        totals = solver.system_get_routing_totals()
        solver.swmm_end()
    finally:
        solver.swmm_close()
    return out.read_bytes(), totals, withdrawn


def agrees_with_swmm(subject):
    network, units, run = subject.network, subject.inp.units, subject.native
    out, balance, _ = plain_swmm(subject.path)
    # After a late start, SWMM's first average is that of all the time before it.
    late = clock.report_start(subject.inp) > clock.start_time(subject.inp)
    ours = run.outcome.out_path.read_bytes()
    if len(ours) != len(out) or (ours != out and not (averages.reports_averages(subject.inp) and late)):
        yield "run: the .out file is not that of plain SWMM"
    for saved in (path for path in run.outcome.saved_files if path.suffix == ".outflows"):
        if saved.read_bytes() != subject.path.with_name(saved.name).read_bytes():
            yield "run: the outflows file is not that of plain SWMM"
    if network.routing == "NONE" or not network.nodes:
        return
    found = figures(run)
    # At an event's end, SWMM's balance adds the last flow for half of the long step that follows.
    tail = len(clock.events(subject.inp)) * clock.report_step(subject.inp) / 2
    step = clock.routing_step(subject.inp)
    rerouted = found["node inflow_volume"][network.outlets & ~network.exits].sum()
    expected = {"model outflow_volume": balance.outflow * units.volume - rerouted}
    floors = {"model outflow_volume": tail * found["node peak_inflow"][network.outlets].sum()}
    floors["model outflow_volume"] += 1e-3 * rerouted
    if any(differences("", found, expected, 1e-3, floors)):
        inflows = {row.keyword(0) for row in subject.inp.rows("INFLOWS", "DWF")}
        watched = [k for k, node in enumerate(network.nodes) if node.row.keyword(0) in inflows]
        withdrawn = plain_swmm(subject.path, watched)[2] * units.flow  # SWMM books that as outflow too
        expected["model outflow_volume"] -= withdrawn
        floors["model outflow_volume"] += 0.02 * withdrawn
    if not (subject.inp.is_on("ALLOW_PONDING") or subject.inp.rows("INLET_USAGE")):
        expected["model flooded_volume"] = balance.flooding * units.volume
        floors["model flooded_volume"] = (tail + step) * found["node peak_flooding"].sum()
    yield from differences("against SWMM's mass balance", found, expected, 1e-3, floors)

    carried = np.zeros(len(network.nodes))
    for link, volume in zip(network.links, found["link volume"], strict=True):
        carried[network.nodes.index(link.to_node)] += volume
        carried[network.nodes.index(link.from_node)] -= volume
    lateral = np.abs(run.output.array("node", "lateral_inflow", None)).max(axis=0, initial=0) > 0
    piped = run.measured.outfalls & ~lateral & (carried != 0)
    net = (found["node inflow_volume"] - found["node backflow_volume"])[piped]
    floor = {"net volume": step * found["node peak_inflow"][piped].max(initial=0)}
    yield from differences(
        "an outfall against its link", {"net volume": net}, {"net volume": carried[piped]}, 1e-3, floor
    )


def commands_agree(subject):
    """`compare` and a script, against `run`."""
    if subject.law:
        comparison = swmmext.compare(subject.path, subject.law, noise=False)
        yield from differences("compare, native", figures(comparison.native), figures(subject.native))
        yield from differences("compare, extended", figures(comparison.extended), figures(subject.extended))
    with swmmext.Simulation(subject.path, friction=subject.law) as simulation:
        for _ in simulation:
            pass
    if subject.network.nodes:
        ours, theirs = (
            swmmext.results.Output(path).array("node", "depth", None)
            for path in (simulation.out_path, subject.extended.outcome.out_path)
        )
        if ours.shape != theirs.shape or not np.array_equal(ours[1:], theirs[1:]):
            yield "Simulation: its depths are not those of run"
    if unsaid := set(subject.extended.outcome.warnings) - set(simulation._messages.warnings):
        yield f"Simulation does not warn that {unsaid.pop()}"


def reporting_changes_nothing(subject):
    options = subject.moment("REPORT_START", 0.7)
    if not subject.inp.rows("EVENTS"):  # between events, SWMM steps from one report time to the next
        step = min(round(3 * clock.report_step(subject.inp)), int(clock.duration(subject.inp)))
        options["REPORT_STEP"] = f"0:00:{step}"
    for name, changed in {
        "late": subject.variant("late", options, [("REPORT", "AVERAGES", "YES")]),
        "prompt": subject.variant(
            "prompt", subject.moment("REPORT_START", 0), [("REPORT", "AVERAGES", "NO")]
        ),
    }.items():
        yield from differences(
            f"a {name} report", figures(swmmext.run(changed, subject.law)), figures(subject.extended)
        )


def same_place(what, run, subject, rel):
    """Peaks and volumes within `rel`, and within three times the model's noise."""
    names = (
        "model outflow_volume",
        "model peak_outflow",
        "model flooded_volume",
        "link volume",
        "node peak_depth",
    )
    expected, found = figures(subject.extended), figures(run)
    expected = {name: expected[name] for name in names}
    floors = {"model flooded_volume": rel * np.nan_to_num(expected["model outflow_volume"])}
    if subject.law and any(differences(what, found, expected, rel, floors)):
        for roughness in (0.999, 1.001, 1.002):
            nudged = figures(swmmext.run(subject.path, f"{LAW}:roughness={roughness * law(LAW).roughness}"))
            for name in names:
                floors[name] = max(
                    floors.get(name, 0), 3 * np.abs(nudged[name] - expected[name]).max(initial=0)
                )
    yield from differences(what, found, expected, rel, floors)


def flow_units_change_nothing(subject):
    """Another unit of the same system, for a model that has its flows in plain numbers only."""
    inp = subject.inp
    if inp.rows("PUMPS", "OUTLETS", "DIVIDERS", "CONTROLS", "FILES", "TREATMENT", "INLET_USAGE", "WASHOFF"):
        return
    other = next(
        each for each in MODEL_UNITS.values() if each.metric == inp.units.metric and each != inp.units
    )
    edit, ratio = inp.edit(), other.per_cfs / inp.units.per_cfs
    for section in ("CONDUITS", "DWF", "INFLOWS"):
        for row in inp.rows(section):
            slots = attributes.slots(section, row, inp).values()
            for item in (slot.indices[0] for slot in slots if slot.kind.units[0] == "flow"):
                if item < len(row.tokens):
                    edit.set_token(row, item, row.number(item) * ratio)
            if section == "INFLOWS" and row.keyword(1) == "FLOW":
                for item, value in ((3, "FLOW"), (4, 1), (5, row.number(5, 1) * ratio)):
                    edit.set_token(row, item, value)
    path = subject.variant("units", {"FLOW_UNITS": other.name}, edit=edit)
    yield from same_place(f"in {other.name}", swmmext.run(path, subject.law), subject, 0.002)


def halves(subject):
    """The two runs of a model that is split by a hot start."""
    first = subject.variant(
        "first",
        subject.moment("END", 0.3) | subject.moment("REPORT_START", 0),
        [("FILES", "SAVE", "HOTSTART", "half.hsf")],
    )
    before = swmmext.run(first, subject.law)
    state = subject.path.with_name(f"{subject.path.stem}-half.hsf")
    state.write_bytes(
        next(path for path in before.outcome.saved_files if path.name == "half.hsf").read_bytes()
    )
    return before, subject.variant(
        "second", subject.moment("START", 0.3), [("FILES", "USE", "HOTSTART", state.name)]
    )


def a_hot_start_goes_on(subject):
    """The second half starts with the depths and flows at which the first ended."""
    if (
        subject.network.routing == "NONE"
        or not subject.network.links
        or interface_rows(subject.inp, "USE", "RUNOFF")
    ):
        return
    try:
        before, second = halves(subject)
    except swmmext.InputError as error:
        if "no water" in error.cause:
            return
        raise

    def state(path, at_end):
        with swmmext.Simulation(path, friction=subject.law) as simulation:
            simulation.start()
            for _ in simulation if at_end else ():
                pass
            nodes = [k for k, node in enumerate(subject.network.nodes) if node.kind != "outfall"]
            found = {"depth": np.array([solver.node_get_result(k, 5) for k in nodes])}
            if subject.network.routing != "DYNWAVE":  # there, ponded water has no depth until it is saved
                found["depth"] = np.fmin(found["depth"], [solver.node_get_parameter(k, 1) for k in nodes])
            found["flow"] = np.array(
                [solver.link_get_result(k, 0) for k in range(len(subject.network.links))]
            )
        return found, [text for text in simulation._messages.warnings if "hot-start file" in text]

    (ended, _), (started, warned) = state(before.plan.inp.path, True), state(second, False)
    if subject.network.routing == "STEADY":  # which starts every link dry
        del ended["flow"]
    yield from differences("after a hot start", started, ended, 1e-6)
    yield from warned


def sweep_agrees(subjects, parameter):
    """One sweep over all the models, with a factor of 1."""
    events = [{"model": subject.path.name} for subject in subjects]
    sections = {"parameters": {"p": {"path": parameter, "scale": [0.5, 2]}}, "sweep": {"cases": [{"p": 1}]}}
    table = swmmext.sweep(_study(subjects, events=events, **sections), jobs=1, progress=False).table
    for subject, (_, row) in zip(subjects, table.iterrows(), strict=True):
        scales = {
            name: subjects[0].inp.units.shown(each.unit)[1] for name, each in variables("model").items()
        }
        found = {f"model {name}": np.float64(row[name] * scale) for name, scale in scales.items()}
        expected = figures(subject.extended)
        yield from differences(
            f"sweep of {subject.path.name}", found, {name: expected[name] for name in found}
        )


def calibration_returns(subjects, parameter, budget=14):
    """From a wrong start, to each model's own inflow at the node where that varies the most."""
    events = []
    for subject in subjects:
        prompt = subject.variant("instant", rows=[("REPORT", "AVERAGES", "NO")])
        inflows = swmmext.run(prompt, subject.law).node_series("inflow").astype(float)
        if inflows.size and (spread := inflows.std()).max() > 0.01 * inflows[spread.idxmax()].abs().max() > 0:
            file = subject.path.with_suffix(".csv")
            inflows[spread.idxmax()].rename("value").to_csv(file)
            observed = {
                "node": spread.idxmax(),
                "variable": "flow",
                "file": file.name,
                "unit": subject.inp.units.name,
            }
            events.append({"model": subject.path.name, "observed": [observed]})
    if not events:
        return
    sections = {"parameters": {"p": {"path": parameter, "scale": [0.5, 2], "start": 1.2}}, "events": events}
    result = swmmext.calibrate(_study(subjects, **sections), jobs=1, budget=budget, progress=False)
    for row in result.scores.itertuples():
        if not row.nse_before > 1 - 1e-6:
            yield f"calibrate: {row.event} scores an NSE of {row.nse_before:.4f} against its own flow"
    admitted = any(map(str.strip, result.parameters["remark"].fillna(""))) or any(
        words in text
        for text in result.summary["warnings"]
        for words in ("fitted better before the calibration", "did not converge", "jumps")
    )
    if abs(result.values["p"] - 1) > 0.01 and not admitted:
        yield f"calibrate: a true factor of 1 is fitted as {result.values['p']:.3f}, with no warning"


def _study(subjects, **sections):
    friction = {"friction": subjects[0].law} if subjects[0].law else {}
    return write_study(subjects[0].path.parent, model=subjects[0].path.name, **friction, **sections)


OF_ONE_MODEL = (
    agrees_with_swmm,
    commands_agree,
    reporting_changes_nothing,
    flow_units_change_nothing,
    a_hot_start_goes_on,
)
