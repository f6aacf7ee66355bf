"""Input files to one validated system, with every problem found."""
