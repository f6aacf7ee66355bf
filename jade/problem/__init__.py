"""The problem as plain data, between the models and the engine: stages, outcomes and cuts."""
