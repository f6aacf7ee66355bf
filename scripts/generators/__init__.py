"""Scripts that write the examples, the reference pages and other cases."""
