"""Private. From a policy and a state to a decision: the MPC and its solvers."""
