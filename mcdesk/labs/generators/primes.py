"""The prime factors of a number up to 2^64."""

import itertools
import math

from mcdesk.errors import allow_interruption

# As Miller and Rabin's witnesses, these expose every composite number below 2^64.
_SMALL = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def prime_factors(n: int) -> set[int]:
    if n == 1:
        return set()
    if _is_prime(n):
        return {n}
    divisor = next((p for p in _SMALL if n % p == 0), None) or _divisor(n)
    return prime_factors(divisor) | prime_factors(n // divisor)


def _is_prime(n: int) -> bool:
    if any(n % p == 0 for p in _SMALL):
        return n in _SMALL
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(witness, odd, n) == 1 or any(pow(witness, odd << k, n) == n - 1 for k in range(twos))
        for witness in _SMALL
    )


def _divisor(n: int) -> int:
    """Pollard's rho: a walk modulo n closes its loop much sooner modulo a factor."""
    for shift in itertools.count(1):
        slow, fast, shared = 2, 2, 1
        while shared == 1:
            allow_interruption()
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            shared = math.gcd(fast - slow, n)
        if shared < n:
            break
    return shared
