"""Other global optimisers, given kantor's problems. Each run is a process of its own, timed on the solve alone."""

import csv
import math
import multiprocessing
import operator
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kantor
from kantor.boxes import region_of
from kantor.compiler.emit.floats import FloatFunction
from kantor.compiler.ir.nodes import CONSTANT, postorder

ATOL, RTOL = 1e-6, 1e-9
ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


class Outcome(NamedTuple):
    seconds: float
    """Infinite if it did not finish."""
    value: float = math.nan


def references(folder):
    with open(folder / "reference.csv") as rows:
        return list(csv.DictReader(rows))


def agrees(row, lo, hi, slack=1e-9):
    """Whether [lo, hi] meets the reference's enclosure of the minimum."""
    least, most = float(row["minimum_at_least"] or "-inf"), float(row["minimum_at_most"] or "inf")
    return lo <= most + slack * max(1, abs(most)) and hi >= least - slack * max(1, abs(least))


def sides(problem):
    region = region_of(problem.box, problem.function.variables)
    return list(zip(region.lo[:, 0].tolist(), region.hi[:, 0].tolist(), strict=True))


def translated(problem, variables, operations):
    """The formula as written, in a peer's terms."""
    formula = problem.function._formula
    built = dict(zip(formula.variables, variables, strict=True))
    for node in postorder([formula.root]):
        if node.kind == CONSTANT:
            built[node] = float(FloatFunction(node, [])(np.empty((0, 1)))[0])
        elif node.args:
            exponent = [node.value] if node.op == "pown" else []
            built[node] = operations[node.op](*(built[arg] for arg in node.args), *exponent)
    return built[formula.root]


def maingo(problem, limit):
    import maingopy

    names = ("sin", "cos", "exp", "log", "sqrt", "min", "max", "pow")
    operations = ARITHMETIC | {name: getattr(maingopy, name) for name in names}
    operations |= {"neg": operator.neg, "abs": maingopy.fabs, "pown": maingopy.pow}

    class Model(maingopy.MAiNGOmodel):
        def get_variables(self):
            return [maingopy.OptimizationVariable(maingopy.Bounds(*side)) for side in sides(problem)]

        def evaluate(self, variables):
            result = maingopy.EvaluationContainer()
            result.objective = translated(problem, variables, operations)
            return result

    model = Model()
    solver = maingopy.MAiNGO(model)
    settings = {"epsilonA": ATOL, "epsilonR": RTOL, "maxTime": max(10, limit), "loggingDestination": 0}
    for name, value in (settings | {"writeResultFile": 0}).items():
        solver.set_option(name, value)
    start = time.perf_counter()
    solved = solver.solve() == maingopy.GLOBALLY_OPTIMAL
    return Outcome(time.perf_counter() - start, solver.get_objective_value()) if solved else Outcome(math.inf)


def scip(problem, limit):
    import pyscipopt

    operations = ARITHMETIC | {name: getattr(pyscipopt, name) for name in ("sin", "cos", "exp", "log", "sqrt")}
    operations |= {"neg": operator.neg, "abs": abs, "pown": operator.pow, "pow": operator.pow}
    operations |= {"min": lambda a, b: (a + b - abs(a - b)) / 2, "max": lambda a, b: (a + b + abs(a - b)) / 2}
    model = pyscipopt.Model()
    model.hideOutput()
    level = model.addVar(lb=None)
    model.addCons(translated(problem, [model.addVar(lb=lo, ub=hi) for lo, hi in sides(problem)], operations) <= level)
    model.setObjective(level)
    model.setParams({"limits/absgap": ATOL, "limits/gap": RTOL, "limits/time": limit})
    start = time.perf_counter()
    model.optimize()
    solved = model.getStatus() in ("optimal", "gaplimit")
    return Outcome(time.perf_counter() - start, model.getObjVal()) if solved else Outcome(math.inf)


def minibex_text(problem):
    def text(part):
        return f"({part!r})" if isinstance(part, float) else str(part)

    def pattern(form):
        return lambda *parts: form.format(*map(text, parts))

    forms = {name: f"{name}({{}})" for name in ("sin", "cos", "exp", "sqrt", "abs")}
    forms |= {"add": "({}+{})", "sub": "({}-{})", "mul": "({}*{})", "div": "({}/{})", "neg": "(-{})", "log": "ln({})"}
    forms |= {"pown": "({}^{})", "pow": "({}^{})", "min": "min({},{})", "max": "max({},{})"}
    box = sides(problem)
    goal = translated(problem, [f"x{k}" for k in range(len(box))], {op: pattern(form) for op, form in forms.items()})
    declared = "".join(f"x{k} in [{lo!r},{hi!r}];\n" for k, (lo, hi) in enumerate(box))
    return f"variables\n{declared}minimize\n{goal};\n"


def ibexopt(binary, text, limit, *flags):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem.bch")).write_text(text)
        command = [binary, path, f"-a{ATOL}", f"-r{RTOL}", f"-t{limit}", *flags]
        try:
            report = subprocess.run(command, capture_output=True, text=True, timeout=limit + 2).stdout
        except subprocess.TimeoutExpired:
            return Outcome(math.inf)
    if "optimization successful" not in report:
        return Outcome(math.inf)
    seconds, value = re.search(r"cpu time used:\s*(\S+)s", report), re.search(r"f\* in\s*\[.*,(.*)\]", report)
    return Outcome(float(seconds[1]), float(value[1]))


def _child(peer, path, limit, sender):
    (problem,) = kantor.load(path)
    with open(os.devnull, "w") as nowhere, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)
        sender.send(peer(problem, limit))


def in_own_process(peer, path, limit):
    """A crash or an overrun of the peer counts as not finishing."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(peer, path.resolve(), limit, sender))
    child.start()
    child.join(limit + 1.5)
    child.kill()
    outcome = receiver.recv() if receiver.poll() else Outcome(math.inf)
    return outcome if outcome.seconds <= limit else Outcome(math.inf)
