"""The files of a JADE input directory."""
