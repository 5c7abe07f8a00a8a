"""From a jaxpr to a `Plan`: calls are inlined, a repeated step is done once, and an unused one is dropped."""

import functools
import math
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

from jss.engine.evaluator import arrays, elementwise, keys
from jss.engine.evaluator.plan import Plan, Step, Switched, run_branch, run_scan, run_while

Call = Callable[..., Any]
Shape = tuple[int, ...]

_RULES = {**elementwise.RULES, **arrays.RULES, **keys.RULES}
_CALLS = {"jit": "jaxpr", "closed_call": "call_jaxpr", "checkpoint": "jaxpr", "custom_vmap_call": "call"}
_CALLS |= dict.fromkeys(("custom_jvp_call", "custom_vjp_call"), "call_jaxpr")
_IDENTITIES = {"stop_gradient", "optimization_barrier", "copy", "copy_p", "device_put"}
_HINTS = {"sharding", "out_sharding", "precision", "accuracy", "unroll"}  # parameters that change no value on a CPU
_NATIVE = {np.dtype(code) for code in ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"]}
_ALLOWANCE = 0  # its slot in every plan
_WORTH_SKIPPING = 200.0  # of work
# The work of a step on scalars, of one on arrays, of each element of those, and of a call to XLA.
_SCALAR, _ARRAY, _ELEMENT, _XLA = 0.2, 1.2, 0.002, 30.0


class NotEvaluable(Exception):
    """A program has a side effect, or values that NumPy cannot hold, so all of it must go to XLA."""


class Kind(NamedTuple):
    shape: Shape
    dtype: np.dtype

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class _Node(NamedTuple):
    call: Call
    operands: tuple[int, ...]
    work: float
    operations: int = 1


def plan_of(program: Any) -> Any:
    """The plan of a closed jaxpr."""
    graph = _Graph([kind_of(aval) for aval in program.in_avals])
    return graph.switched(graph.inline(program, range(1, len(program.in_avals) + 1)))


@functools.lru_cache(maxsize=4096)
def kind_of(aval: Any) -> Kind:
    if isinstance(getattr(aval, "dtype", None), np.dtype):
        return Kind(aval.shape, aval.dtype)
    if str(getattr(aval, "dtype", None)) == keys.KEY_NAME:
        return Kind(aval.shape, keys.KEY)
    raise NotEvaluable(aval)


class _Graph:
    """The values of a program, by number: the allowance, the arguments, and then constants and results as they come."""

    def __init__(self, arguments: list[Kind]) -> None:
        self.kinds: list[Any] = [None, *arguments]
        self.given = len(self.kinds)
        self.constants: dict[int, Any] = {}
        self.nodes: dict[int, _Node] = {}
        self.numbers: dict[Hashable, Any] = {}  # of what has been computed, by how it was computed
        self.made_by: dict[int, tuple[str, tuple[int, ...]]] = {}
        self.simple = set(range(self.given))  # the arguments, and the scalars that follow from them elementwise
        self.compact: dict[int, int] = {}  # for a broadcast, the smaller value that it repeats

    def inline(self, program: Any, arguments: Sequence[int]) -> list[int]:
        if program.effects:
            raise NotEvaluable(program.effects)
        jaxpr = getattr(program, "jaxpr", program)
        numbers = dict(zip(jaxpr.invars, arguments, strict=True))
        numbers.update(zip(jaxpr.constvars, map(self.constant, jaxpr.constvars, getattr(program, "consts", ()))))

        def read(atom: Any) -> int:
            return self.constant(atom, atom.val) if isinstance(atom, Literal) else numbers[atom]

        for equation in jaxpr.eqns:
            name, operands = equation.primitive.name, tuple(map(read, equation.invars))
            results: Sequence[int]
            if name in _IDENTITIES:
                results = operands
            else:
                how = name, operands, *equation.params.items()
                if (results := self.numbers.get(how)) is None:  # type: ignore[assignment]
                    results = self.numbers[how] = self.apply(name, equation, operands)
            numbers.update(zip(equation.outvars, results))
        return list(map(read, jaxpr.outvars))

    def constant(self, atom: Any, value: Any) -> int:
        kind = kind_of(atom.aval)
        value = np.asarray(value, kind.dtype)[()]
        if (how := (kind, value.tobytes())) not in self.numbers:
            self.numbers[how] = len(self.kinds)
            self.constants[len(self.kinds)] = value
            self.kinds.append(kind)
        return self.numbers[how]

    def add(self, call: Call, operands: Sequence[int], kind: Kind | None, *cost: Any) -> int:
        """The number of a call's result. `kind` is None for a list of results."""
        if not cost:
            shapes = [own.shape for own in (kind, *map(self.kinds.__getitem__, operands)) if own and own.shape]
            cost = (_ARRAY + _ELEMENT * max(map(math.prod, shapes)) if shapes else _SCALAR,)
        self.nodes[len(self.kinds)] = _Node(call, tuple(operands), *cost)
        self.kinds.append(kind)
        return len(self.kinds) - 1

    def add_several(self, call: Call, operands: Sequence[int], kinds: list[Kind], *cost: Any) -> list[int]:
        whole = self.add(call, operands, None, *cost)
        return [self.add(operator.itemgetter(place), [whole], kind, _SCALAR, 0) for place, kind in enumerate(kinds)]

    def apply(self, name: str, equation: Any, operands: tuple[int, ...]) -> Sequence[int]:
        if name in _CALLS:
            return self.inline(equation.params[_CALLS[name]], operands)
        kinds = [kind_of(result.aval) for result in equation.outvars]
        if name in _CONTROL:
            run, parts = _CONTROL[name](kinds, **equation.params)
            size = sum(part.operations for part in parts)
            return self.add_several(run, (_ALLOWANCE, *operands), kinds, _ARRAY, size)
        if name == "platform_index":
            return [self.constant(equation.outvars[0], _branch_for_cpu(**equation.params))]
        if name == "broadcast_in_dim":
            return [self.broadcast(operands[0], kinds[0], equation.params["broadcast_dimensions"])]
        if name in elementwise.RULES and (result := self.on_elements(name, equation.params, operands, kinds[0])):
            return [result]
        if (call := self.call_for(name, equation.params, operands, kinds[0])) is None:
            return self.add_several(_by_xla(equation), operands, kinds, _XLA)
        if name in arrays.GIVE_LISTS:
            return self.add_several(call, operands, kinds)
        return [self.add(call, operands, kinds[0])]

    def call_for(self, name: str, parameters: dict[str, Any], operands: Sequence[int], kind: Kind) -> Call | None:
        kinds = [kind, *map(self.kinds.__getitem__, operands)]
        if name not in _RULES or not _NATIVE.issuperset([own.dtype for own in kinds]):
            return None
        try:
            return _RULES[name](*kinds, **{k: v for k, v in parameters.items() if v is not None and k not in _HINTS})
        except TypeError:  # this version of JAX has a parameter that the rule does not know
            return None

    def on_elements(self, name: str, parameters: dict[str, Any], operands: Sequence[int], kind: Kind) -> int | None:
        """Works on the compact form of a broadcast operand, and broadcasts only the result."""
        operands = tuple([self.compact.get(operand, operand) for operand in operands])
        if name == "select_n" and not self.kinds[operands[0]].shape:  # it picks a whole case, so they must be alike
            operands = operands[0], *[self.spread(case, kind) for case in operands[1:]]
        if name == "log" and (simpler := self.log_undone(operands[0], parameters)):
            return self.spread(simpler, kind)
        shapes = {self.kinds[operand].shape for operand in operands}
        small = kind if kind.shape in shapes else Kind(np.broadcast_shapes(*shapes), kind.dtype)
        if (call := self.call_for(name, parameters, operands, small)) is None:
            return None
        result = self.add(call, operands, small)
        self.made_by[result] = name, operands
        if not small.shape and all(own in self.simple or own in self.constants for own in operands):
            self.simple.add(result)
        return self.spread(result, kind)

    def log_undone(self, operand: int, parameters: dict[str, Any]) -> int | None:
        """The XLA of JAX 0.10 rewrites log(exp(a)) and log(a**b), and users' formulas owe their far tails to that."""
        (name, inner), kind = self.made_by.get(operand, ("", ())), self.kinds[operand]
        if name == "pow" and self.kinds[inner[1]].dtype == kind.dtype:
            return self.add(elementwise.log_of_power, inner, kind)
        return inner[0] if name == "exp" else None

    def broadcast(self, operand: int, kind: Kind, axes: Shape) -> int:
        compact = self.compact.get(operand, operand)
        if shape := self.kinds[compact].shape:
            sizes = dict(zip(axes, shape))
            shape = tuple(sizes.get(axis, 1) for axis in range(len(kind.shape)))
            if shape != self.kinds[compact].shape:
                compact = self.add(arrays.reshaping(shape), [compact], Kind(shape, kind.dtype), _SCALAR)
        return self.spread(compact, kind)

    def spread(self, compact: int, kind: Kind) -> int:
        if self.kinds[compact].shape == kind.shape:
            return compact
        if (how := (compact, kind)) not in self.numbers:
            self.numbers[how] = self.add(functools.partial(arrays.spread, *kind), [compact], kind)
            self.compact[self.numbers[how]] = compact
        return self.numbers[how]

    def switched(self, outputs: list[int]) -> Plan | Switched:
        """The plan, with the conditions under which each step is needed if those would let many be skipped."""
        needs, tests = dict.fromkeys(outputs, 0), dict[int, int]()
        for number, node in reversed(self.nodes.items()):
            if number in needs:
                own = [needs[number]] * len(node.operands)
                if node.call is elementwise.pick_whole and node.operands[0] in self.simple:
                    bit = 1 << 2 * tests.setdefault(node.operands[0], len(tests))
                    own[1:] = own[0] | bit, own[0] | bit << 1
                for operand, mask in zip(node.operands, own):
                    needs[operand] = needs.get(operand, mask) & mask
        used = [(needs[number], node.work) for number, node in self.nodes.items() if number in needs]
        if sum(work for mask, work in used if mask) < _WORTH_SKIPPING:
            return self.plan(outputs)
        return Switched(self.plan(outputs), self.plan(list(tests)), *map(list, zip(*used)))  # type: ignore[arg-type]

    def plan(self, outputs: list[int]) -> Plan:
        """Walks back from the outputs. A slot is used again once its value is dead, which frees large arrays early."""
        slots: list[Any] = [None] * self.given
        slot_of, free = {number: number for number in range(self.given)}, list[int]()

        def slot(number: int) -> int:
            if number not in slot_of:
                if number in self.constants or not free:
                    free.append(len(slots))
                    slots.append(self.constants.get(number))
                slot_of[number] = free.pop()
            return slot_of[number]

        results, steps, work, operations = list(map(slot, outputs)), list[Step](), _SCALAR, 0
        for number, node in reversed(self.nodes.items()):
            if number in slot_of:
                free.append(result := slot_of.pop(number))
                steps.append(_step(node.call, list(map(slot, node.operands)), result))
                work, operations = work + node.work, operations + node.operations
        return Plan(slots, steps[::-1], results, work, operations)


def _step(call: Call, operands: list[int], result: int) -> Step:
    if 0 < len(operands) <= 2:
        return call, operands[0], operands[1] if operands[1:] else 0, None, result
    return call, 0, 0, operator.itemgetter(*operands) if operands else operator.itemgetter(slice(0)), result


def _by_xla(equation: Any) -> Call:
    """One operation as a compiled program of its own."""
    if not all(isinstance(atom.aval.dtype, np.dtype) for atom in (*equation.invars, *equation.outvars)):
        raise NotEvaluable(equation.primitive)  # XLA would take a key for an integer
    compiled = jax.jit(functools.partial(equation.primitive.bind, **equation.params))
    return lambda *operands: [np.asarray(result)[()] for result in jax.tree.leaves(compiled(*operands))]


def _branch_for_cpu(platforms: Sequence[Sequence[str] | None]) -> int:
    named = [place for place, names in enumerate(platforms) if names and "cpu" in names]
    return named[0] if named else platforms.index(None)


def _while(_: Any, *, cond_jaxpr: Any, body_jaxpr: Any, cond_nconsts: int, body_nconsts: int) -> tuple[Call, Any]:
    parts = plan_of(cond_jaxpr), plan_of(body_jaxpr)
    return functools.partial(run_while, *parts, cond_nconsts, body_nconsts), parts


def _scan(kinds: list[Kind], *, jaxpr: Any, length: int, reverse: bool, **layout: Any) -> tuple[Call, Any]:
    if "ft_in" in layout:  # JAX 0.11 and later
        constants, carried, _ = map(len, layout["ft_in"].unpack())
    else:
        constants, carried = layout["num_consts"], layout["num_carry"]
    body, turns = plan_of(jaxpr), range(length)[:: -1 if reverse else 1]
    return functools.partial(run_scan, body, constants, carried, turns, list(map(tuple, kinds[carried:]))), [body]


def _cond(_: Any, *, branches: Sequence[Any], branches_platforms: Any = None) -> tuple[Call, Any]:
    parts = list(map(plan_of, branches))
    return functools.partial(run_branch, parts), parts


_CONTROL: dict[str, Callable[..., tuple[Call, Any]]] = {"while": _while, "scan": _scan, "cond": _cond}
