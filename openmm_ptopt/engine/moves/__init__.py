"""Monte Carlo moves: which ones a molecule has, and how many a cycle tries. The plugin makes them."""
