"""The steps of three programs in examples/, as a NumPy user would write them.

Each step is a few operations on whole arrays. A neighbour is a flipped view and a guard on the
address is broadcast, so neither is ever built at full size.
"""

import numpy as np
from numpy.typing import NDArray

Register = NDArray[np.int64]

# Whether bit m of the address is set, along the middle axis of `pairs`.
UPPER = np.array([False, True]).reshape(1, 2, 1)


def bits(register: Register) -> int:
    return register.size.bit_length() - 1


def pairs(register: Register, m: int) -> tuple[Register, Register]:
    """Each processor's own value, and its neighbour's across sheaf m."""
    own = register.reshape(-1, 2, 1 << m)
    return own, own[:, ::-1]


def scan(a: Register) -> Register:
    t = a.copy()
    for m in range(bits(a)):
        (a, _), (t, across) = pairs(a, m), pairs(t, m)
        a = np.where(UPPER, across + a, a)
        t = t + across
    return a.ravel()


def fft(a: Register, root: int, prime: int) -> Register:
    def reduced(x: Register) -> Register:
        return x - x // prime * prime  # NumPy vectorises // by a scalar, but not %.

    q = bits(a)
    powers = np.ones(1, np.int64)
    for m in range(q - 1):
        powers = np.concatenate([powers, reduced(powers * pow(root, 1 << m, prime))])
    for m in reversed(range(q)):
        a, across = pairs(a, m)
        a = reduced(np.where(UPPER, (across - a) * powers[:: 1 << (q - 1 - m)], a + across))
    return a.ravel()


def bitonic_sort(keys: Register, values: Register) -> Register:
    for s in range(bits(keys)):
        for m in reversed(range(s + 1)):
            (keys, other_keys), (values, other_values) = pairs(keys, m), pairs(values, m)
            downwards = (np.arange(len(keys)) >> (s - m) & 1 == 1).reshape(-1, 1, 1)
            swap = np.where(downwards == UPPER, keys > other_keys, keys < other_keys)
            keys, values = np.where(swap, other_keys, keys), np.where(swap, other_values, values)
    return keys.ravel()


def ring_all_reduce(a: Register) -> None:
    """Each row is a processor's buffer."""
    n = len(a)
    p = np.arange(n)
    left = (p - 1) % n
    for s in range(n - 1):
        block = (p - s - 1) % n
        a[p, block] += a[left, block]
    for s in range(n - 1):
        block = (p - s) % n
        a[p, block] = a[left, block]
