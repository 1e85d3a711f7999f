"""Frijters and Lindenmayer's sixteen rules, read one unit at a time with nothing of the engine.

A filament is a list of (T, F, L, B) and of the brackets "(" and ")".
"""

from math import floor

START = [(6, -1, 0.9, 0.5), (1, 1.0, 0, 0)]


def scan(filament):
    """Each item with its A, its K, the length of its left neighbour, and its order."""
    a, k, left, stack = 0, 1, None, []
    for item in filament:
        if item == "(":
            stack.append((a, k, left))
        elif item == ")":
            a, k, left = stack.pop()
        else:
            t, f, length, b = item
            if t == 6 and f != -2:  # 15
                a, k = length, (k * 2 * b / a if stack else 1)
            elif t != 6:  # 16; a bud changes neither (14)
                a += length
        yield item, a, k, left, len(stack)
        if item not in ("(", ")"):
            left = length


def successor(unit, a, k, left, floral):
    t, f, length, b = unit
    if t == 6 and f == -2:
        return [unit] if floral else [(6, -1, length * b / a, b), (1, 0, 0, b)]  # 13, 9
    if t != 1:
        if f >= 6:  # 1, 4
            return [unit]
        if floor(f) == floor(f + 2 * k):  # 2, 5
            return [(t, f + 2 * k, length, b)]
        n = floor(f) + 1
        return [(t, n, length + length * (n - 0.15 * n**2), b)]  # 3, 6
    if floral:
        length += f * k / 10
        if length >= 4:  # 10
            return [(1, f, length, b)]
    if floor(f) == floor(f + k):  # 7, 11
        return [(1, f + k, length, b)]
    return [(3, -1, left * 0.9, b), "(", (6, -2, left, a), ")", (1, f + k, length, b)]  # 8, 12


def filaments(iterations, switch):
    """The filament at the start, and after each iteration."""
    filament = START
    yield filament
    for iteration in range(1, iterations + 1):
        filament = [
            new
            for item, a, k, left, _ in scan(filament)
            for new in (
                [item] if item in ("(", ")") else successor(item, a, k, left, iteration > switch)
            )
        ]
        yield filament
