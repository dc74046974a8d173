"""A callback as the tapes of its paths. A solver calls it thousands of times, so a call costs
little more than its statements."""

cimport cython
cimport numpy as cnp
from cpython.float cimport PyFloat_Check
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ...errors import BranchChangedError

from ...core.operations cimport operation_partial, operation_value
from ...core.program cimport MAX_SLOTS, Code, Step, load_leaves, run_steps, run_tangents
from ...core.view cimport ChunkView, Columns
from ...replay.kernels.sweeps cimport pull_chunk, push_chunk
from ...tape.kernels.evaluation cimport evaluate_chunk

cnp.import_array()


cdef inline double* data(array) noexcept:
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline object fresh(Py_ssize_t size):
    return cnp.PyArray_SimpleNew(1, <cnp.npy_intp*>&size, cnp.NPY_FLOAT64)


@cython.final
cdef class Path:
    """A primal value tape with linear identifiers, and its vectors.

    Input k of the tape is element `places[k]` of a *point*: the callback's variables, then its
    parameters. `calls` has the restored low-level call of each chunk, or None.
    """

    cdef readonly object tape, places
    cdef tuple views, calls
    cdef object values, tangents, adjoints, partials
    cdef const uint32_t[::1] inputs, outputs
    cdef const Py_ssize_t[::1] place_of
    cdef const double[::1] recorded
    cdef uint64_t edges

    def __init__(self, tape, places, tuple calls not None):
        self.tape, self.views, self.calls = tape, tape.views, calls
        self.place_of = self.places = np.array(places, np.intp)
        self.inputs, self.outputs = tape.flat_inputs.identifiers, tape.flat_outputs.identifiers
        if len(self.places) != len(self.inputs) or len(calls) != len(self.views):
            raise ValueError("a path does not fit its tape")
        self.recorded = tape.flat_outputs.values
        self.values, self.tangents, self.adjoints = np.zeros((3, tape.identifier_count + 1))
        self.partials = np.zeros(tape.sizes.arguments + 1)

    cdef bint evaluate(self, const double* point, bint linearize, bint check_guards) except -1:
        """Returns whether it holds."""
        cdef double* values = data(self.values)
        cdef double* partials = data(self.partials)
        cdef ChunkView view
        cdef Py_ssize_t k
        for k in range(self.inputs.shape[0]):
            values[self.inputs[k]] = point[self.place_of[k]]
        self.edges = 0
        for k in range(len(self.views)):
            view = self.views[k]
            if self.calls[k] is not None:
                try:
                    self.calls[k].run(self.values, check_guards)
                except BranchChangedError:
                    if check_guards:
                        return False
            if evaluate_chunk(
                view.columns, values, partials if linearize else NULL, check_guards, &self.edges
            ).entry >= 0:
                return False
            partials += view.columns.argument_count
        return True

    cdef void read(self, double* outputs) noexcept:
        cdef Py_ssize_t k
        for k in range(self.outputs.shape[0]):
            outputs[k] = data(self.values)[self.outputs[k]] if self.outputs[k] else self.recorded[k]

    cdef int push(self, const double* direction, double* outputs) except -1:
        cdef double* tangents = data(self.tangents)
        cdef const double* partials = data(self.partials)
        cdef Py_ssize_t k
        for k in range(self.inputs.shape[0]):
            tangents[self.inputs[k]] = direction[self.place_of[k]]
        for k in range(len(self.views)):
            if self.calls[k] is not None:
                self.calls[k].forward(self.tangents[:, None])
            push_chunk((<ChunkView>self.views[k]).columns, partials, tangents)
            partials += (<ChunkView>self.views[k]).columns.argument_count
        tangents[0] = 0
        for k in range(self.outputs.shape[0]):
            outputs[k] = tangents[self.outputs[k]]
        return 0

    cdef int pull(self, double* gradient) except -1:
        """Sweep the adjoints that have been seeded, and add to the gradient."""
        cdef double* adjoints = data(self.adjoints)
        cdef const double* partials = data(self.partials) + cnp.PyArray_SIZE(self.partials) - 1
        cdef Py_ssize_t k
        try:
            for k in reversed(range(len(self.views))):
                partials -= (<ChunkView>self.views[k]).columns.argument_count
                pull_chunk((<ChunkView>self.views[k]).columns, partials, adjoints)
                if self.calls[k] is not None:
                    self.calls[k].reverse(self.adjoints[:, None])
        except BaseException:
            self.adjoints[:] = 0
            raise
        for k in range(self.inputs.shape[0]):
            gradient[self.place_of[k]] += adjoints[self.inputs[k]]
            adjoints[self.inputs[k]] = 0
        return 0

    cdef list walk_tests(self, const int32_t[:, ::1] tests, Py_ssize_t seeded):
        """Each test's side. The adjoints are seeded with the margin of test `seeded`."""
        cdef double[MAX_SLOTS] slots
        cdef Columns chunk
        cdef const Code* code
        cdef const Step* step
        cdef Py_ssize_t entry, i, own
        cdef int margin, side
        cdef list sides = []
        for view in self.views:
            chunk = (<ChunkView>view).columns
            for entry in range(chunk.entry_count):
                code, own = &chunk.codes[chunk.heads[entry]], len(sides)
                for i in range(code.step_count):
                    step = &code.steps[i]
                    margin, side = tests[step.operation, 0], tests[step.operation, 1]
                    if margin < 0:
                        continue
                    if own == len(sides):
                        load_leaves(code, slots, data(self.values), chunk.arguments, chunk.numbers)
                        run_steps(code, slots)
                    if len(sides) == seeded:
                        self.seed_margin(code, slots, chunk.arguments, step, margin)
                    sides.append(
                        slots[code.arguments + code.numbers + i] if side < 0 else operation_value(
                            side, operation_value(margin, slots[step.a], slots[step.b], 0), 0, 0
                        )
                    )
                chunk.arguments += code.arguments
                chunk.numbers += code.numbers
        return sides

    cdef void seed_margin(
        self, const Code* code, const double* slots, const uint32_t* arguments, const Step* step,
        int margin,
    ) noexcept:
        cdef double[MAX_SLOTS] tangents
        cdef double a = slots[step.a], b = slots[step.b], r = operation_value(margin, a, b, 0)
        cdef int k, leaf
        for k in range(code.arguments):
            for leaf in range(code.arguments + code.numbers):
                tangents[leaf] = leaf == k
            run_tangents(code, slots, tangents)
            data(self.adjoints)[arguments[k]] += (
                operation_partial(3 * margin, a, b, 0, r) * tangents[step.a]
                + operation_partial(3 * margin + 1, a, b, 0, r) * tangents[step.b]
            )


cdef class Paths:
    """Its methods take the variables in pieces, as a solver gives them, and return vectors.

    `path` is the one that held last, at `point`. A subclass says what is raised if none holds.
    """

    cdef readonly object point
    cdef readonly Path path
    cdef readonly Py_ssize_t variables, size, linearizations, linearizations_on_edge
    cdef readonly tuple last_on_edge
    cdef list paths
    cdef object direction

    def __init__(self, list paths not None, Py_ssize_t variables, parameters):
        self.point = np.append(np.zeros(variables), np.asarray(parameters, float))
        self.direction = np.zeros(len(self.point))
        self.paths, self.path, self.variables = paths, <Path?>paths[0], variables
        self.size = self.path.outputs.shape[0]
        for path in paths:
            is_inside = ((path.places >= 0) & (path.places < len(self.point))).all()
            if not is_inside or (<Path?>path).outputs.shape[0] != self.size:
                raise ValueError("a callback's paths do not fit together")

    cdef int move_to(self, tuple pieces) except -1:
        cdef Py_ssize_t filled = 0, count
        cdef double number
        cdef const double* source
        for piece in pieces:
            if PyFloat_Check(piece):
                number, source, count = piece, &number, 1
            else:
                piece = cnp.PyArray_FROM_OTF(piece, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
                source, count = data(piece), cnp.PyArray_SIZE(piece)
            if filled + count <= self.variables:
                memcpy(data(self.point) + filled, source, 8 * count)
            filled += count
        if filled != self.variables:
            raise ValueError(f"the callback takes {self.variables} numbers, not {filled}")
        return 0

    cdef int evaluate(self, bint linearize) except -1:
        if not self.path.evaluate(data(self.point), linearize, True):
            for path in self.paths:
                if path is not self.path and (<Path>path).evaluate(
                    data(self.point), linearize, True
                ):
                    self.path = path
                    break
            else:
                raise self.unseen_path()
        self.linearizations += linearize
        if linearize and self.path.edges:
            self.linearizations_on_edge += 1
            self.last_on_edge = self.path.tape, self.point[self.path.places]
        return 0

    cdef object outputs(self):
        outputs = fresh(self.size)
        self.path.read(data(outputs))
        return outputs

    def __call__(self, *pieces):
        self.move_to(pieces)
        self.evaluate(False)
        return self.outputs()

    def linearize(self, *pieces):
        """As a call does, and prepares for sweeps at that point."""
        self.move_to(pieces)
        self.evaluate(True)
        return self.outputs()

    def push(self, const double[:, ::1] directions not None):
        """A row of tangents for each direction, which has an element for each of the point's."""
        if directions.shape[1] != len(self.point):
            raise ValueError("the directions do not fit the point")
        rows = np.empty((directions.shape[0], self.size))
        cdef Py_ssize_t k
        for k in range(directions.shape[0]):
            self.path.push(&directions[k, 0], data(rows) + k * self.size)
        return rows

    def pull(self, const double[:] weights not None):
        """The gradient in the point. Outputs past the last weight have none."""
        cdef Py_ssize_t k
        for k in range(min(weights.shape[0], self.size)):
            data(self.path.adjoints)[self.path.outputs[k]] += weights[k]
        gradient = np.zeros(len(self.point))
        self.path.pull(data(gradient))
        return gradient

    def variational(self, cnp.ndarray directions not None, double t, state):
        """For a right-hand side in (t, y): the slope of y, and of its tangents that follow it in
        `state`. Their parameters' tangents are the rows of `directions`."""
        state = cnp.PyArray_FROM_OTF(state, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
        directions = cnp.PyArray_FROM_OTF(directions, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
        cdef Py_ssize_t n = self.size, count = len(directions), k
        cdef Py_ssize_t parameters = cnp.PyArray_SIZE(self.point) - self.variables
        if (
            n + 1 != self.variables
            or cnp.PyArray_SIZE(state) != n * (count + 1)
            or cnp.PyArray_SIZE(directions) != count * parameters
        ):
            raise ValueError("the state does not fit the equations")
        cdef double* direction = data(self.direction)
        data(self.point)[0] = t
        memcpy(data(self.point) + 1, data(state), 8 * n)
        self.evaluate(True)
        slopes = fresh(n * (count + 1))
        self.path.read(data(slopes))
        for k in range(count):
            memcpy(direction + 1, data(state) + (k + 1) * n, 8 * n)
            memcpy(direction + 1 + n, data(directions) + k * parameters, 8 * parameters)
            self.path.push(direction, data(slopes) + (k + 1) * n)
        return slopes

    def sides(self, const int32_t[:, ::1] tests not None, *pieces):
        """The path, and the side that each of its tests takes. See solvers/switches.py."""
        self.move_to(pieces)
        self.evaluate(False)
        return self.path, self.path.walk_tests(tests, -1)

    def margin_gradient(self, const int32_t[:, ::1] tests not None, tuple before, tuple after):
        """Of the first test that takes another side at the second point. None if there is none."""
        self.move_to(before)
        self.evaluate(True)
        cdef list sides = self.path.walk_tests(tests, -1)
        self.move_to(after)
        self.path.evaluate(data(self.point), False, False)
        cdef list others = self.path.walk_tests(tests, -1)
        changed = [k for k in range(len(sides)) if sides[k] < others[k] or sides[k] > others[k]]
        if not changed:
            return None
        self.move_to(before)
        self.evaluate(True)
        self.path.walk_tests(tests, changed[0])
        gradient = np.zeros(len(self.point))
        self.path.pull(data(gradient))
        return gradient
