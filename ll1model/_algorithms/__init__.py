"""The paper's two algorithms, each a generator of states, and the one driver that stops and records them."""
