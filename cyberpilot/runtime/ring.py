"""A one-way channel between two processes, on which neither has to wait.

It is a ring of bytes in POSIX shared memory. A semaphore counts the messages, and is also the
barrier that makes their bytes visible to the reader's core.
"""

import contextlib
import copyreg
import dataclasses
import mmap
import operator
import pickle
import struct
from typing import Any

import posix_ipc

from cyberpilot.messages import Command, Detections, ImuSample, Marker, MixerStatus, PilotState

_WORD = struct.Struct("Q")
_READ_AT, _WRITTEN_AT, _HEADER = 0, 8, 16  # byte counts since the ring was made, then its data


def _pickle_quickly(kind: type) -> None:
    """As a call of its constructor, which is five times quicker than a frozen class's own way."""
    values = operator.attrgetter(*(field.name for field in dataclasses.fields(kind)))
    copyreg.pickle(kind, lambda message: (kind, values(message)))


for _kind in (ImuSample, Detections, Marker, MixerStatus, Command, PilotState):
    _pickle_quickly(_kind)


class Ring:
    """For one sending thread and one receiving thread. Only its maker's user can open it."""

    def __init__(self, name: str, size_bytes: int = 0) -> None:
        """With a size it is made anew, in place of any that a dead process left. Else opened."""
        self.name = name
        if size_bytes:
            remove(name)
        flags = posix_ipc.O_CREX if size_bytes else 0
        memory = posix_ipc.SharedMemory(name, flags, 0o600, size_bytes and _HEADER + size_bytes)
        # Touched now, so that its pages are there before they are locked and needed.
        self._map = mmap.mmap(memory.fd, memory.size, mmap.MAP_SHARED | mmap.MAP_POPULATE)
        memory.close_fd()
        self._size = len(self._map) - _HEADER
        self._messages = posix_ipc.Semaphore(name, flags, 0o600)

    def send(self, message: object) -> bool:
        """False, with the message dropped, if the reader has left no room for it."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        start = self._word(_WRITTEN_AT)
        end = start + _WORD.size + len(data)
        if end - self._word(_READ_AT) > self._size:
            return False
        self._put(start, _WORD.pack(len(data)))
        self._put(start + _WORD.size, data)
        _WORD.pack_into(self._map, _WRITTEN_AT, end)
        self._messages.release()
        return True

    @property
    def waiting(self) -> int:
        return int(self._messages.value)

    def receive(self) -> list[Any]:
        """Every message that is waiting."""
        messages = []
        for _ in range(self.waiting):
            self._messages.acquire(0)
            start = self._word(_READ_AT)
            (length,) = _WORD.unpack(self._get(start, _WORD.size))
            data = self._get(start + _WORD.size, length)
            _WORD.pack_into(self._map, _READ_AT, start + _WORD.size + length)
            messages.append(pickle.loads(data))
        return messages

    def wait(self, timeout_s: float) -> None:
        """Until a message is there. Not for flight code: POSIX times this by the wall clock."""
        with contextlib.suppress(posix_ipc.BusyError, posix_ipc.SignalError):
            self._messages.acquire(timeout_s)
            self._messages.release()

    def close(self) -> None:
        self._map.close()
        self._messages.close()

    def _word(self, at: int) -> int:
        word: int = _WORD.unpack_from(self._map, at)[0]
        return word

    def _put(self, count: int, data: bytes) -> None:
        at, view = count % self._size, memoryview(data)
        first = min(len(data), self._size - at)
        self._map[_HEADER + at : _HEADER + at + first] = view[:first]
        self._map[_HEADER : _HEADER + len(data) - first] = view[first:]

    def _get(self, count: int, length: int) -> bytes:
        at = count % self._size
        head = self._map[_HEADER + at : _HEADER + min(at + length, self._size)]
        return head + self._map[_HEADER : _HEADER + length - len(head)]


def remove(name: str) -> None:
    for unlink in (posix_ipc.unlink_shared_memory, posix_ipc.unlink_semaphore):
        with contextlib.suppress(posix_ipc.ExistentialError):
            unlink(name)
