"""Several processes that share one run. The first holds the state, decides and writes; the others advance chains."""
