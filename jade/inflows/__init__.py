"""The inflow record to outcomes and probabilities."""
