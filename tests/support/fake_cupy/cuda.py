"""The stand-in for ``cupy.cuda``: devices, streams and events."""

import time

from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.machine import Clock, Queue, Refused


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
        """Polling to the end counts as one wait."""
        if machines.current.while_busy and machines.current.while_busy():
            return False
        self.synchronize()
        return True


def get_current_stream(device_id=-1):
    selected = machines.current.selected
    return selected.streams.get(selected.device) or Stream(null=True)


def get_elapsed_time(start_event, end_event):
    if not (start_event._is_timed and end_event._is_timed):
        raise Refused("cudaErrorInvalidResourceHandle: the event keeps no time")
    if end_event._time is None:
        raise Refused("cudaErrorNotReady: the event has not been waited for")
    return 1000 * (end_event._time - start_event._time)
