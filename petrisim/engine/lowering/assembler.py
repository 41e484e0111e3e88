"""Compiles to bytecode the expressions that the dependency graph cannot keep up to date."""

from __future__ import annotations

from typing import NamedTuple

from petrisim.engine.kernel import bytecode as ops
from petrisim.engine.lowering.dependency_graph import DependencyGraph
from petrisim.model.expressions.tree import Expr

_SUBROUTINE_FROM = 24  # terms; a large `let` is then coded once, however many use it
_SIGNAL_FROM = 16  # cells read, from which one signal replaces them all


class CompiledFormula(NamedTuple):
    number: int  # see `machine`
    reads: tuple[int, ...]  # the cells whose change may change it


class _Routine(NamedTuple):
    address: int
    return_address: int
    result: int
    reads: tuple[int, ...]


class Assembler:
    def __init__(self, graph: DependencyGraph, beside: Assembler | None = None) -> None:
        """One `beside` another adds to its code. It is for formulas that seldom run, and adds no dependency."""
        self.graph, self.is_passive = graph, beside is not None
        self.code: list[list[int]] = beside.code if beside else []
        self._formulas: dict[Expr, CompiledFormula] = {}
        self._lengths: dict[Expr, int] = {}
        self._routines: dict[Expr, _Routine] = {}
        # Only one formula runs at a time, so all share their registers. A subroutine has its own.
        self._registers: list[int] = []

    def cell(self, expr: Expr) -> int | None:
        return None if self.is_passive and expr.args else self.graph.cell(expr)

    def length(self, expr: Expr) -> int:
        """About the length of its code. A sum that a cell holds counts as one term."""
        if expr.size < _SUBROUTINE_FROM:
            return expr.size
        if expr not in self._lengths:
            self._lengths[expr] = 1 if self.cell(expr) is not None else 1 + sum(map(self.length, expr.args))
        return self._lengths[expr]

    def watched_formula(self, expr: Expr, kind: int, target: int) -> int:
        formula = self.formula(expr)
        for cell in formula.reads:
            self.graph.watch_change(cell, kind, target)
        return formula.number

    def formula(self, expr: Expr) -> CompiledFormula:
        if expr not in self._formulas:
            cell = self.cell(expr)
            if cell is not None:
                self._formulas[expr] = CompiledFormula(cell, () if expr.is_constant else (cell,))
            else:
                body = _Body(self, self._registers)
                body.emit(ops.RETURN, 0, body.operand(expr, 0))
                self._formulas[expr] = CompiledFormula(~self._append(body), tuple(body.reads))
        return self._formulas[expr]

    def routine(self, expr: Expr) -> _Routine:
        if expr not in self._routines:
            body, return_address = _Body(self, []), self.graph.new_cell()
            result = body.operation(expr, 0)
            body.emit(ops.RESUME, 0, return_address)
            reads = () if self.is_passive else tuple(body.reads)
            if len(reads) >= _SIGNAL_FROM:
                reads = (self.graph.signal(reads),)
            self._routines[expr] = _Routine(self._append(body), return_address, result, reads)
        return self._routines[expr]

    def _append(self, body: _Body) -> int:
        start = len(self.code)
        for instruction in body.code:
            if instruction[0] in (ops.JUMP, ops.JUMP_IF, ops.JUMP_UNLESS):
                instruction[1] += start
        self.code += body.code
        return start


class _Body:
    """The code of one formula or subroutine. A value at `depth` may use the registers from that one up."""

    def __init__(self, assembler: Assembler, registers: list[int]) -> None:
        self.assembler, self.graph, self.registers = assembler, assembler.graph, registers
        self.code: list[list[int]] = []
        self.reads: dict[int, None] = {}

    def emit(self, op: int, to: int, a: int = 0, b: int = 0) -> list[int]:
        self.code.append([op, to, a, b])
        return self.code[-1]

    def register(self, depth: int) -> int:
        while len(self.registers) <= depth:
            self.registers.append(self.graph.new_cell())
        return self.registers[depth]

    def operand(self, expr: Expr, depth: int) -> int:
        """Emits what evaluates `expr`, and returns the cell that then holds it."""
        cell = self.assembler.cell(expr)
        if cell is not None:
            if not expr.is_constant:
                self.reads[cell] = None
            return cell
        if self.assembler.length(expr) < _SUBROUTINE_FROM:
            return self.operation(expr, depth)
        routine = self.assembler.routine(expr)
        self.emit(ops.CALL, routine.address, routine.return_address)
        self.reads.update(dict.fromkeys(routine.reads))
        return routine.result

    def operation(self, expr: Expr, depth: int) -> int:
        op, args, to = expr.op, expr.args, self.register(depth)
        if op == "time":
            self.emit(ops.TIME, to)
        elif op == "ite":
            otherwise = self.emit(ops.JUMP_UNLESS, 0, self.operand(args[0], depth))
            self.emit(ops.COPY, to, self.operand(args[1], depth))
            done = self.emit(ops.JUMP, 0)
            otherwise[1] = len(self.code)
            self.emit(ops.COPY, to, self.operand(args[2], depth))
            done[1] = len(self.code)
        elif op in ("&", "|"):
            exits = []
            for arg in args:
                if (cell := self.operand(arg, depth)) != to:
                    self.emit(ops.COPY, to, cell)
                exits.append(self.emit(ops.JUMP_UNLESS if op == "&" else ops.JUMP_IF, 0, to))
            self.code.pop()
            for jump in exits:
                jump[1] = len(self.code)
        elif len(args) == 1:
            self.emit(ops.OPCODES[op], to, self.operand(args[0], depth))
        else:
            so_far = self.operand(args[0], depth)
            for arg in args[1:]:
                subtracts = op == "+" and arg.op == "neg"
                other = self.operand(arg.args[0] if subtracts else arg, depth + 1)
                self.emit(ops.SUBTRACT if subtracts else ops.OPCODES[op], to, so_far, other)
                so_far = to
        return to
