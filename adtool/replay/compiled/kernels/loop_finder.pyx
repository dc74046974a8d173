"""Finds the loops of a tape with linear identifiers: runs of entries whose heads repeat."""

cimport cython
from libc.string cimport memset

cdef enum:
    LONGEST_PERIOD = 512
    HEAVIEST_BODY = 2500  # which the compiler takes a few seconds for
    FEWEST_TRIPS = 4
    MANY_TRIPS = 32  # a loop with so many is not unrolled into the loop around it
    NARROWEST = 16  # independent trips that are worth a vector loop


@cython.final
cdef class LoopFinder:
    """`keys` has a row of `kinds` for each entry. The first result is `first_result`."""

    def __init__(self, keys, arguments, const int32_t[:, ::1] kinds, int first_result):
        if kinds.shape[1] * sizeof(int32_t) != sizeof(Kind):
            raise ValueError("the table of kinds has other columns")
        self.keys, self.arguments, self.kind_table = keys, arguments, kinds
        self.kinds, self.loops = <const Kind*>&kinds[0, 0], Words()
        self.at.result = first_result

    cdef Loop extent(self, Py_ssize_t entry, Py_ssize_t count) noexcept:
        """What these entries take from each column. Its period is their weight."""
        cdef Loop sums = Loop(count, 0, 0, 0, 0, 0, 0)
        cdef const Kind* kind
        for entry in range(entry, entry + count):
            kind = &self.kinds[self.keys[entry]]
            sums.argument += kind.arguments
            sums.number += kind.numbers
            sums.result += kind.results
            sums.period += kind.weight
        return sums

    cdef int add(self, int period, int trips, bint is_parallel) except -1:
        cdef Loop body = self.extent(self.at.entry, period)
        self.at.period, self.at.trips, self.at.is_parallel = period, trips, is_parallel
        if body.period or not period:
            (<Loop*>self.loops.extend(sizeof(Loop) // 4))[0] = self.at
        self.at.entry += trips * period
        self.at.argument += trips * body.argument
        self.at.number += trips * body.number
        self.at.result += trips * body.result
        return 0

    cdef int add_singly(self, Py_ssize_t count) except -1:
        cdef Py_ssize_t end = self.at.entry + count
        while self.at.entry < end:
            self.add_run(1, self.repeats(1, end))
        return 0

    def add_call(self, int results):
        """It comes before the next entry. Its results' entries have no code."""
        self.add(0, results, False)

    cdef Py_ssize_t repeats(self, Py_ssize_t period, Py_ssize_t end) noexcept:
        """How many entries from here on have this period."""
        cdef Py_ssize_t entry = self.at.entry + period
        while entry < end and self.keys[entry] == self.keys[entry - period]:
            entry += 1
        return entry - self.at.entry

    cdef int best_period(self, Py_ssize_t end) noexcept:
        """The shortest with many trips, or else the one that reaches furthest."""
        cdef Py_ssize_t here = self.at.entry, length, longest = 0
        cdef int period, best = 1, weight = 0
        for period in range(1, min(LONGEST_PERIOD, (end - here) // FEWEST_TRIPS) + 1):
            weight += self.kinds[self.keys[here + period - 1]].weight
            if weight > HEAVIEST_BODY or not self.kinds[self.keys[here + period - 1]].weight:
                break
            if self.keys[here + period] != self.keys[here]:
                continue
            length = self.repeats(period, end)
            if length >= MANY_TRIPS * period:
                return period
            if length >= FEWEST_TRIPS * period and length > longest + period:
                best, longest = period, length
        return best

    cdef int best_phase(self, int period) noexcept:
        """How many entries to skip, so that the fewest arguments come from the trip before."""
        cdef int[2 * LONGEST_PERIOD] maker
        cdef int[2 * LONGEST_PERIOD + 1] steps
        cdef const uint32_t* arguments = &self.arguments[0] + self.at.argument
        cdef int place, k, results = 0, crossing = 0, best = 0
        cdef uint32_t own
        cdef const Kind* kind
        memset(steps, 0, sizeof(steps))
        for place in range(2 * period):
            kind = &self.kinds[self.keys[self.at.entry + place]]
            for k in range(kind.arguments if place >= period else 0):
                own = arguments[k] - self.at.result
                if own < <uint32_t>results and place - maker[own] < period:
                    steps[maker[own] + 1] += 1
                    steps[place + 1] -= 1
            arguments += kind.arguments
            maker[results] = place
            results += kind.results
        for place in range(2 * period):
            steps[place] = crossing = crossing + steps[place]
        for place in range(period):
            if steps[place] + steps[place + period] < steps[best] + steps[best + period]:
                best = place
        return best

    cdef int wired_alike(self, int period, int trips) noexcept:
        """How many trips read their own results at the same places as the first."""
        cdef Loop body = self.extent(self.at.entry, period)
        cdef const uint32_t* first = &self.arguments[0] + self.at.argument
        cdef int trip, k, own, expected
        for trip in range(1, trips if period > 1 else 0):
            for k in range(body.argument):
                own = first[trip * body.argument + k] - (self.at.result + trip * body.result)
                expected = first[k] - self.at.result
                if max(own, -1) != max(expected, -1):
                    return trip
        return trips

    cdef int add_run(self, int period, int trips) except -1:
        """As parallel loops where enough trips in a row read none of each other's results."""
        cdef Loop body = self.extent(self.at.entry, period)
        cdef const uint32_t* arguments = &self.arguments[0] + self.at.argument
        cdef uint32_t result = self.at.result, group_result = result
        cdef int trip, k, done = 0, group = 0
        cdef bint depends
        for trip in range(trips + 1):
            depends = trip == trips
            for k in range(0 if depends else body.argument):
                depends |= arguments[k] - group_result < result - group_result
            if depends and trip - group >= NARROWEST:
                if group > done:
                    self.add(period, group - done, False)
                self.add(period, trip - group, True)
                done = trip
            if depends:
                group, group_result = trip, result
            arguments += body.argument
            result += body.result
        return self.add(period, trips - done, False) if trips > done else 0

    def find(self, Py_ssize_t end):
        """Go on to that entry."""
        cdef Py_ssize_t next_search = 0, pause = 0, stop
        cdef int period, trips
        while self.at.entry < end:
            period = self.best_period(end) if self.at.entry >= next_search else 1
            if period == 1:
                trips = self.repeats(1, end)
                if self.at.entry >= next_search:  # searching costs too much to do it everywhere
                    pause = 0 if trips >= MANY_TRIPS else min(pause + 1 + pause // 4, 256)
                    next_search = self.at.entry + pause
                self.add_run(1, trips)
                continue
            stop, pause = self.at.entry + self.repeats(period, end), 0
            self.add_singly(self.best_phase(period))
            while stop - self.at.entry >= period:
                trips = self.wired_alike(period, (stop - self.at.entry) // period)
                if trips >= FEWEST_TRIPS:
                    self.add_run(period, trips)
                else:
                    self.add_singly(trips * period)
