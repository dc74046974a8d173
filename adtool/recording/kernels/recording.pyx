"""One recording: its call stack, its pending operations, its writer and its thread."""

cimport cython
from cpython.contextvars cimport PyContextVar_Reset, PyContextVar_Set, get_value
from cpython.pythread cimport PyThread_get_thread_ident

import contextvars
import threading
import warnings
import weakref

import numpy as np

from ...errors import AdtoolWarning, RecordingError
from .callstack import CATCHES

from ...core.program cimport INPUT, RESULT
from .callstack cimport FLOATING_POINT, FLOATING_POINT_WARNING, SAME_PASS
from .pending cimport GUARD_NODE, push
from .writer cimport HeadKey, RecentHead, commit, head_for, make_room

# One source statement can run for long, in sum() or on an array of objects.
cdef int MAX_PENDING = 65536
cdef Py_ssize_t MAX_LANE_ELEMENTS = 1 << 25

# np.errstate costs more than a small operation, so its context variable is used directly.
cdef object quiet_context = contextvars.Context()
quiet_context.run(np.seterr, all="ignore")
cdef object ERROR_STATE, IGNORE_ALL
[(ERROR_STATE, IGNORE_ALL)] = quiet_context.items()


cdef object call_quietly(function, tuple arguments):
    token = PyContextVar_Set(ERROR_STATE, IGNORE_ALL)
    try:
        return function(*arguments)
    finally:
        PyContextVar_Reset(ERROR_STATE, token)


def quietly(function, *arguments):
    """Call with NumPy's floating-point errors ignored."""
    return call_quietly(function, arguments)


class _Started(threading.local):
    """The thread's recordings. The last one is running, and the others wait for it."""

    def __init__(self):
        self.recordings = []


cdef object started = _Started()


cpdef Recording running_recording():
    cdef list recordings = started.recordings
    return recordings[len(recordings) - 1] if recordings else None


cdef Recording innermost():
    """The one that is running, or would be if the thread were not suspended."""
    for recording in reversed(started.recordings):
        if recording is not None:
            return recording
    return None


class suspended:
    """Within this block the thread counts as not recording, so NumPy's buffers are plain."""

    def __enter__(self):
        started.recordings.append(None)

    def __exit__(self, *exception):
        started.recordings.pop()


class resumed(suspended):
    """Undoes that for a callback."""

    def __enter__(self):
        started.recordings.append(innermost())


@cython.final
cdef class Recording:
    """`failure` is the first error that leaves the tape unfit, should the model catch it.

    `blame()` describes the model's current line. `session` is for the layer above, to find its
    own state from a real or from the thread. On a Jacobian tape, `storages` has the arrays whose
    identifiers a collapsing region must keep.

    One that starts within another *is inner*, and the outer one *is waiting*. `loans` has the
    values that the inner one has borrowed: see nested/loans.py.
    """

    def __init__(
        self, TapeWriter writer not None, CallStack stack not None, bint keeps_partials, blame
    ):
        self.blame = blame
        self.writer = writer
        self.stack = stack
        self.pending = PendingBuffer(writer, keeps_partials)
        self.storages = weakref.WeakSet() if keeps_partials else None

    @property
    def watch(self):
        return self.pending.watch

    @watch.setter
    def watch(self, watch):
        self.pending.watch = watch

    @property
    def twin(self):
        return self.pending.twin

    @twin.setter
    def twin(self, TapeWriter twin):
        self.pending.twin = twin

    @property
    def has_late_guards(self):
        return self.pending.has_late_guards

    def start(self):
        cdef Recording outer = innermost()
        if outer is not None:
            outer.settle()
            outer.is_running, outer.is_waiting, self.is_inner = False, True, True
        started.recordings.append(self)
        self.thread = PyThread_get_thread_ident()
        self.is_running = self.has_started = True

    def stop(self):
        cdef Recording outer
        try:
            self.settle()
        finally:
            self.is_running = self.is_waiting = False
            self.stack.clear()
            started.recordings.remove(self)
            if (outer := innermost()) is not None:
                outer.is_running, outer.is_waiting = True, False
            if self.loans is not None:
                self.loans.give_back(self)

    cpdef bint lends(self) except -1:
        """Whether the running recording is to borrow this one's values before it uses them."""
        return (
            (self.is_waiting or (self.is_inner and not self.is_running))
            and self.thread == <unsigned long>PyThread_get_thread_ident()
            and running_recording() is not None
        )

    cpdef bint accepts(self) except -1:
        """Whether work on this recording's reals is recorded here and now, or is passive."""
        if self.is_running and self.thread == <unsigned long>PyThread_get_thread_ident():
            return True
        cdef Recording running = running_recording()
        if running is not None:
            raise running.refuse(
                RecordingError,
                "this value belongs to another recording. Keep no active values between"
                " recordings, in a cache or a global; pass its .value to use it as a constant.",
            )
        if self.is_running or self.is_waiting:
            self.failure = RecordingError(
                "An active value was used outside the thread that records it."
                " Run the model in one thread."
            )
            raise self.failure
        return False

    def refuse(self, error_type, str cause):
        """An error that names the model's current line."""
        error = error_type(f"{self.blame()}: {cause}")
        if self.failure is None:
            self.failure = error
        return error

    def warn(self, str cause):
        try:
            warnings.warn(f"{self.blame()}: {cause}", AdtoolWarning)
        except AdtoolWarning as error:
            self.failure = self.failure or error
            raise

    def catches(self, *error_types):
        """Whether the model would catch one of these errors here."""
        self.locate(SAME_PASS)
        cdef int catches = self.stack.top.place.catches
        for error_type in error_types if catches else ():
            for kind in error_type.__mro__:
                if kind in CATCHES:
                    if catches & CATCHES[kind]:
                        return True
                    break
        return False

    cpdef bint catches_numpy_errors(self) except -1:
        """Whether NumPy's floating-point errors are set to raise, and the model would catch one."""
        cdef int catches = self.stack.top.place.catches
        if not catches & (FLOATING_POINT | FLOATING_POINT_WARNING):
            return False
        state = get_value(ERROR_STATE, ERROR_STATE)
        if state is not self.error_state:
            modes = np.geterr().values()
            self.error_state = state
            self.error_state_raises, self.error_state_warns = "raise" in modes, "warn" in modes
        return (self.error_state_raises and catches & FLOATING_POINT != 0) or (
            self.error_state_warns and catches & FLOATING_POINT_WARNING != 0
        )

    def site(self):
        self.locate(SAME_PASS)
        return self.stack.top.place.site

    def note(self, str kind):
        self.writer.note(kind, self.site())

    def add_inputs(self, Py_ssize_t count):
        """Returns the first of `count` consecutive identifiers."""
        return self.add_entries(INPUT, 0, 0, count)

    def add_results(self, Py_ssize_t count):
        """The same, for the results of a low-level function at the present site."""
        cdef uint32_t site = self.site()
        if count:
            new_calls = self.pending.count_new_calls(self.stack.top.place.depth)
            self.add_entries(RESULT, site, new_calls, 1)
            self.add_entries(RESULT, site, 0, count - 1)
        return self.writer.identifier_count - count + 1

    cdef object add_entries(self, Role role, uint32_t site, uint32_t new_calls, Py_ssize_t count):
        cdef HeadKey key
        key.role, key.site, key.new_calls = role, site, new_calls
        cdef const RecentHead* head
        cdef TapeWriter writer
        cdef Py_ssize_t _
        for writer in (self.pending.twin, self.writer):
            if writer is not None:
                head = head_for(writer, &key, 0)
                for _ in range(count):
                    make_room(writer)
                    commit(writer, head, 0)
        return self.writer.identifier_count - count + 1

    def limit_shared_calls(self, int depth):
        """The last entries have been dropped, and the next shares at most `depth` calls."""
        self.pending.shared_depth = min(self.pending.shared_depth, depth)

    cpdef settle(self):
        """End every pending statement."""
        self.pending.flush(-1)

    cdef int locate(self, Repeat repeat) except -1:
        cdef int lasting_depth = self.stack.locate(repeat)
        if self.pending.count >= MAX_PENDING or self.pending.lane_elements >= MAX_LANE_ELEMENTS:
            lasting_depth = -1
        self.pending.flush(lasting_depth)
        if self.stack.top.place.depth > self.stack.intact_depth:
            self.pending.offer_to_callee()
        self.pending.shared_depth = min(self.pending.shared_depth, self.stack.intact_depth)
        return 0

    cdef int add(
        self, int operation, const Cell* a, const Cell* b, const Cell* c, Cell* result
    ) except -1:
        return push(self.pending, &self.stack.top.place, operation, a, b, c, result)

    cdef int guard(self, const Cell* subject) except -1:
        """Note that the model goes on from this very value of `subject`."""
        cdef Cell outcome
        self.locate(SAME_PASS)
        outcome.value = subject.value
        self.add(GUARD_NODE, subject, NULL, NULL, &outcome)
        self.pending.nodes[outcome.node].owner = NULL
        return 0
