"""Writing and reading files safely: whole or not at all, by one run at a time, with names as plain text."""
