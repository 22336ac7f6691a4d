"""Private. Checks a policy against its mission, with no code from synthesis.

Read `verify` first. `docs/guarantee.md` has the mathematics.
"""
