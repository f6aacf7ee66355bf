"""The plain data that passes from the models to the engine, and back."""
