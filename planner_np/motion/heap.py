"""A binary heap in a fixed array. The caller keeps its size."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record


class HeapEntry(Record):
    key: float
    item: int


@kernel
def heap_push(heap: NDArray[HeapEntry], size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1].key > key:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].key, heap[hole].item = key, item
    return size + 1


@kernel
def heap_pop(heap: NDArray[HeapEntry], size: int) -> tuple[int, int]:
    """Take out the item with the least key. Returns it and the new size."""
    item, size, hole = heap[0].item, size - 1, 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= heap[size].key:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = heap[size]
    return item, size
