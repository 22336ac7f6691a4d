"""The explicit interval MDP with set-valued actions: its construction, solution and export."""
