"""The formats of what the program saves for itself: policies, end-of-horizon cuts and checkpoints."""
