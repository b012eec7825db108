"""How any method runs: the cluster, the store and its cache, and the output folder."""
