"""The computer behind the CuPy stand-in: devices, their memory, and the order of their work.

Work is put off until the host waits for it, as it may be on a GPU. Each stream has a vector clock,
so two streams that touch one allocation with no event between them are caught whichever ran first.
"""

import threading
import weakref
from dataclasses import dataclass, field

import numpy as np

# Not zero, and a NaN when eight of them are read as a double.
GARBAGE = 0xFF

FAULTS = {
    700: "cudaErrorIllegalAddress: an illegal memory access was encountered",
    702: "cudaErrorLaunchTimeout: the launch timed out and was terminated",
}

# What each library is reported to say when it has no memory to make a handle in.
_WITHOUT_HANDLE = {"CUBLAS": "NOT_INITIALIZED", "CUSOLVER": "INTERNAL_ERROR"}
_HANDLE_SHARE = 0.01  # Of the device's memory, since tests use devices of a few kilobytes.


class Refused(AssertionError):
    """Something that real CuPy refuses, or gets wrong in silence."""


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(FAULTS[status])
        self.status = status


@dataclass
class Counts:
    """What has crossed between host and device. Transfers are listed by their size in bytes."""

    uploads: list = field(default_factory=list)
    downloads: list = field(default_factory=list)
    launches: list = field(default_factory=list)  # Of our own kernels.
    operations: int = 0  # Launches of CuPy's kernels and libraries.
    waits: int = 0


class Clock(dict):
    """For each stream, how many of its steps are known to come first."""

    def absorb(self, other):
        for stream, step in other.items():
            self[stream] = max(step, self.get(stream, 0))

    def covers(self, other):
        return all(self.get(stream, 0) >= step for stream, step in other.items())


class Queue:
    """The machine's side of a stream."""

    def __init__(self, device, joins_null_stream):
        self.device, self.joins_null_stream = device, joins_null_stream
        self.clock = Clock()


class Storage:
    """Bytes, and the steps that last touched them. Work that is under way keeps this alive."""

    def __init__(self, size):
        self.bytes = np.full(size, GARBAGE, np.uint8)
        self.address = self.bytes.ctypes.data
        self.writes, self.uses = Clock(), Clock()

    def touch(self, queue, clock, writes):
        if not clock.covers(self.uses if writes else self.writes):
            raise Refused("two streams touch one allocation with no event between them")
        self.uses[queue] = clock[queue]
        if writes:
            self.writes = Clock({queue: clock[queue]})


class Allocation:
    """Device memory, which goes back to its stream's pool when the last array lets go of it."""

    def __init__(self, machine, size):
        self.device = machine.device
        self.device.take(size)
        self.storage = Storage(size)
        self.device.storages[self.storage.address] = self.storage
        weakref.finalize(self, machine.release, machine.queue(), self.storage).atexit = False


class Device:
    def __init__(self, index, attributes, memory):
        self.index, self.attributes, self.memory = index, attributes, memory
        self.used = self.peak = 0
        self.taken_by_others = 0  # Memory that is reported free, and is gone when it is asked for.
        self.idle_in_pool = 0  # Memory that only arrays can use, until the pool lets go of it.
        self.other_pool = 0  # Held by another allocator, such as RMM's. Arrays are made in it.
        self.fault = None  # Once a kernel has crashed, every call fails with this.
        self.handles = set()  # A library and a thread.
        self.storages = {}
        self.null_queue = Queue(self, joins_null_stream=True)
        self.queues = weakref.WeakSet()

    def take(self, size):
        if self.used + size > self.memory - self.taken_by_others:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        self.used += size
        self.peak = max(self.peak, self.used)
        self.idle_in_pool = max(0, self.idle_in_pool - size)

    def free_outside_pools(self):
        return self.memory - max(self.used, self.other_pool) - self.idle_in_pool

    def require_sound(self):
        if self.fault:
            raise CUDARuntimeError(self.fault.status)

    def call_library(self, name):
        """Each thread makes a handle of its own on its first call, outside any pool."""
        handle = name, threading.current_thread()
        free = self.free_outside_pools() - self.taken_by_others
        if handle not in self.handles and free < _HANDLE_SHARE * self.memory:
            raise RuntimeError(f"{name}_STATUS_{_WITHOUT_HANDLE[name]}")
        self.handles.add(handle)

    def take_outside_pool(self):
        """For a kernel's code."""
        if self.idle_in_pool and self.used + self.idle_in_pool >= self.memory:
            raise RuntimeError("CUDA_ERROR_OUT_OF_MEMORY: out of memory")


class _Selection(threading.local):
    """A thread's current device, and its current stream on each device."""

    def __init__(self):
        self.device, self.streams = 0, {}


class Machine:
    def __init__(self, attributes, memory, devices, order):
        self.devices = [Device(index, attributes, memory) for index in range(devices)]
        self.order = order  # Of an emulated kernel's threads.
        self.counts = Counts()
        self.selected = _Selection()
        self.pinned = {}  # Address to size.
        self.peak_pinned = 0  # As the pool counts it.
        self.while_busy = None  # Called when the host polls; true means "not done yet".
        self.faults = []  # Those found in a destructor, where nothing can be raised.
        self._seen = Clock()  # What the host knows to be done.
        self._work = []
        self._deliveries = []
        self._lock = threading.RLock()

    @property
    def device(self):
        return self.devices[self.selected.device]

    def queue(self, stream=None):
        """Where work goes that is given `stream`, or else the current one."""
        stream = stream or self.selected.streams.get(self.selected.device)
        queue = getattr(stream, "queue", None) or self.device.null_queue
        if queue.device is not self.device:
            raise Refused(f"a stream of device {queue.device.index} is used on another")
        return queue

    def start_counting(self):
        self.counts = Counts()
        return self.counts

    def crash(self, status=700):
        """A kernel faults. The work that is under way on the current device is never done."""
        with self._lock:
            self.device.fault = CUDARuntimeError(status)
            self._work, self._deliveries = [], []

    def step(self, queue):
        """The clock of a new step on `queue`."""
        queue.device.require_sound()
        null_queue = queue.device.null_queue
        with self._lock:
            queue.clock.absorb(self._seen)
            if queue.joins_null_stream:
                for other in queue.device.queues if queue is null_queue else [null_queue]:
                    if other.joins_null_stream:
                        queue.clock.absorb(other.clock)
            queue.clock[queue] = queue.clock.get(queue, 0) + 1
            return Clock(queue.clock)

    def submit(self, queue, work, then=None):
        """Have `work(clock)` done as late as may be, and `then()` once the host knows of it."""
        with self._lock:
            clock = self.step(queue)
            self._work.append((clock, work))
            if then:
                self._deliveries.append((clock, then))

    def catch_up(self, clock=None):
        """Do the work up to `clock`, or all of it, in the order it was given."""
        with self._lock:
            while self._work and (clock is None or any(clock.covers(c) for c, _ in self._work[:])):
                step, work = self._work.pop(0)
                work(step)

    def wait(self, clock):
        """Block the host until everything up to `clock` is done."""
        self.counts.waits += 1
        self.device.require_sound()
        self.learn(clock)

    def learn(self, clock):
        """The host finds that everything up to `clock` is done."""
        with self._lock:
            self.catch_up(clock)
            self._seen.absorb(clock)
            due = [entry for entry in self._deliveries if self._seen.covers(entry[0])]
            self._deliveries = [entry for entry in self._deliveries if entry not in due]
            for _, deliver in due:
                deliver()

    def is_idle(self):
        """Whether the host has waited for every copy to or from its own memory."""
        return not self._deliveries

    def pin(self, size):
        buffer = np.full(size, GARBAGE, np.uint8)
        self.pinned[buffer.ctypes.data] = size
        # The pool rounds each up to a power of two.
        taken = sum(max(512, 2 ** (size - 1).bit_length()) for size in list(self.pinned.values()))
        self.peak_pinned = max(self.peak_pinned, taken)
        weakref.finalize(buffer, self.pinned.pop, buffer.ctypes.data, None)
        return buffer

    def is_pinned(self, array):
        address = array.ctypes.data
        return any(0 <= address - begin < size for begin, size in list(self.pinned.items()))

    def release(self, home, storage):
        """CuPy's pool hands freed memory straight to the next user on the stream that made it."""
        home.device.used -= storage.bytes.size
        del home.device.storages[storage.address]

        def check(clock):
            if not clock.covers(storage.uses):
                self.faults.append("memory was freed while another stream was using it")

        if not home.device.fault:
            self.submit(home, check)


current = None  # The machine that the stand-in's functions act on.
