"""What a formula says of a trace, read straight from the semantics of LTL. No Spot, no automaton.

A trace is a sequence with, for each sample, the set of regions that the state is in.
"""

import functools
import re

_BINARY = [("<->",), ("->",), ("xor",), ("|",), ("&",), ("U", "R", "W", "M")]  # loosest first
_TOKEN = re.compile(r'"[^"]*"|[XFG]\[[^\]]*\]|<->|->|\w+|\S')


@functools.cache
def parse(formula):
    """A tree of tuples `(operator, operand, ...)`, with `("region", name)` at the leaves."""
    tokens = [None, *reversed(_TOKEN.findall(formula.replace("&&", "&").replace("||", "|")))]

    def binary(level):
        if level == len(_BINARY):
            return unary()
        left = binary(level + 1)
        return (tokens.pop(), left, binary(level)) if tokens[-1] in _BINARY[level] else left

    def unary():
        token = tokens.pop()
        if token == "(":
            inner = binary(0)
            assert tokens.pop() == ")"
            return inner
        if token in ("!", "X", "F", "G"):
            return token, unary()
        if token.endswith("]"):
            ends = [int(number) for number in re.findall(r"\d+", token)]
            return _unrolled("&" if token[0] == "G" else "|", ends[0], ends[-1], unary())
        return (token,) if token in ("true", "false") else ("region", token.strip('"'))

    tree = binary(0)
    assert tokens == [None]
    return tree


def _unrolled(joint, first, last, operand):
    tree = operand
    for _ in range(last - first):
        tree = joint, operand, ("X", tree)
    for _ in range(first):
        tree = "X", tree
    return tree


def holds(formula, prefix, loop):
    """Whether the endless trace `prefix + loop + loop + ...` satisfies the formula."""
    return _values(parse(formula), [*prefix, *loop], len(prefix))[0] == 1


def verdict(formula, trace):
    """True if every continuation of a finite trace satisfies the formula, False if none does.

    None if that is open. The future is read in three-valued logic, so a verdict is never wrong,
    though it comes late if it rests on a tautology such as `X (a | !a)`.
    """
    return {0: False, 1: True}.get(_values(parse(formula), [*trace, None], len(trace))[0])


_CONNECTIVES = {
    "!": lambda a: 1 - a,
    "&": min,
    "|": max,
    "->": lambda a, b: max(1 - a, b),
    "xor": lambda a, b: max(min(a, 1 - b), min(1 - a, b)),
    "<->": lambda a, b: max(min(a, b), min(1 - a, 1 - b)),
}


def _values(tree, samples, back):
    """The truth at each sample: 0, 1, or 0.5 for unknown. After the last comes `samples[back]`."""
    operator, *operands = tree
    count = len(samples)
    if operator == "region":
        return [0.5 if sample is None else int(operands[0] in sample) for sample in samples]
    if operator in ("true", "false"):
        return [int(operator == "true")] * count
    parts = [_values(operand, samples, back) for operand in operands]
    if operator in _CONNECTIVES:
        return list(map(_CONNECTIVES[operator], *parts))
    if operator == "X":
        return [*parts[0][1:], parts[0][back]]
    if operator in "FG":
        parts.insert(0, [int(operator == "F")] * count)
    # U and M are least fixed points, W and R greatest. Two passes back settle the loop.
    outer, inner = (max, min) if operator in "FUW" else (min, max)
    values = [int(operator in "GWR")] * count
    for i in [*reversed(range(count))] * 2:
        following = values[i + 1 if i + 1 < count else back]
        values[i] = outer(parts[1][i], inner(parts[0][i], following))
    return values
