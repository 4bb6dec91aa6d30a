"""The stand-in for ``cupy.cuda``: devices, streams, events and memory pools."""

import time
import weakref

from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.machine import Clock, OutOfMemoryError, Queue, Refused

_NOT_READY = 600

_events = weakref.WeakValueDictionary()  # By their `ptr`.


class Device:
    def __init__(self, device=None):
        self.id = machines.current.selected.device if device is None else int(device)
        self._earlier = []

    def __enter__(self):
        selected = machines.current.selected
        if not 0 <= self.id < len(machines.current.devices):
            raise Refused("cudaErrorInvalidDevice: invalid device ordinal")
        self._earlier.append(selected.device)
        selected.device = self.id
        return self

    def __exit__(self, *error):
        machines.current.selected.device = self._earlier.pop()

    @property
    def attributes(self):
        return dict(machines.current.devices[self.id].attributes)

    def synchronize(self):
        device, everything = machines.current.devices[self.id], Clock()
        for queue in (device.null_queue, *device.queues):
            everything.absorb(queue.clock)
        with self:
            machines.current.wait(everything)


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self.queue = None  # The null stream is that of whichever device is current.
        if not null:
            self.queue = Queue(machines.current.device, joins_null_stream=not non_blocking)
            machines.current.device.queues.add(self.queue)
        self._earlier = []

    def __enter__(self):
        machine = machines.current
        machine.queue(self)
        self._earlier.append(machine.selected.streams.get(machine.selected.device))
        machine.selected.streams[machine.selected.device] = self
        return self

    def __exit__(self, *error):
        selected = machines.current.selected
        selected.streams[selected.device] = self._earlier.pop()

    def synchronize(self):
        machines.current.wait(machines.current.step(machines.current.queue(self)))

    def record(self, event=None):
        event = event or Event(disable_timing=True)
        event.record(self)
        return event

    def wait_event(self, event):
        machines.current.queue(self).clock.absorb(event._clock)


class Event:
    def __init__(self, block=False, disable_timing=False):
        self._clock, self._time, self._is_timed = Clock(), None, not disable_timing
        self._device = machines.current.device
        self.ptr = id(self)
        _events[self.ptr] = self

    def record(self, stream=None):
        machine = machines.current
        queue = machine.queue(stream)
        if queue.device is not self._device:
            raise Refused("an event is recorded on another device's stream")
        machine.submit(queue, lambda _: setattr(self, "_time", time.perf_counter()))
        self._clock = Clock(queue.clock)

    def synchronize(self):
        machines.current.wait(self._clock)

    @property
    def done(self):
        """False after a fault too, and for ever."""
        return eventQuery(self.ptr) == 0


def eventQuery(event):
    """CUDA's own code, which CuPy does not turn into an exception."""
    machine, event = machines.current, _events[event]
    is_busy = machine.while_busy and machine.while_busy()
    if event._device.fault:
        return event._device.fault.status
    if is_busy:
        return _NOT_READY
    machine.learn(event._clock)
    return 0


def get_current_stream(device_id=-1):
    selected = machines.current.selected
    return selected.streams.get(selected.device) or Stream(null=True)


def get_elapsed_time(start_event, end_event):
    if not (start_event._is_timed and end_event._is_timed):
        raise Refused("cudaErrorInvalidResourceHandle: the event keeps no time")
    if end_event._time is None:
        raise Refused("cudaErrorNotReady: the event has not been waited for")
    return 1000 * (end_event._time - start_event._time)


def alloc_pinned_memory(size):
    return memoryview(machines.current.pin(size))


class MemoryPool:
    def malloc(self, size):
        raise Refused("memory is allocated only as arrays")

    def free_bytes(self):
        return machines.current.device.idle_in_pool

    def free_all_blocks(self):
        machines.current.device.idle_in_pool = 0

    def used_bytes(self):
        return machines.current.device.used

    def get_limit(self):
        return 0


DEFAULT_POOL = MemoryPool()


def get_allocator():
    """RMM's is a plain function, where CuPy's own is a method of a pool."""
    return (lambda size: None) if machines.current.device.other_pool else DEFAULT_POOL.malloc


def _properties(device):
    memory = machines.current.devices[device].memory
    return {"name": b"Emulated GPU", "major": 8, "minor": 0, "totalGlobalMem": memory}


def _free_and_total():
    device = machines.current.device
    device.require_sound()
    return device.free_outside_pools(), device.memory


CONTENTS = {
    "cupy.cuda": {
        "Device": Device,
        "Event": Event,
        "Stream": Stream,
        "alloc_pinned_memory": alloc_pinned_memory,
        "get_allocator": get_allocator,
        "get_current_stream": get_current_stream,
        "get_elapsed_time": get_elapsed_time,
    },
    "cupy.cuda.memory": {"OutOfMemoryError": OutOfMemoryError},
    "cupy.cuda.runtime": {
        "driverGetVersion": lambda: 13000,
        "eventQuery": eventQuery,
        "getDevice": lambda: machines.current.selected.device,
        "getDeviceCount": lambda: len(machines.current.devices),
        "getDeviceProperties": _properties,
        "memGetInfo": _free_and_total,
        "runtimeGetVersion": lambda: 13000,
    },
}
