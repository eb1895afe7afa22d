"""Monte Carlo propagation of distributions (JCGM 101), in blocks, on the full expression."""
