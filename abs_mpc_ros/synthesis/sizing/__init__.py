"""`epsilon: auto`: the cheapest policy that meets the probability, with a box sized per cell."""
