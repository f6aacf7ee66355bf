"""The one reader of tabular files, in every form that people save them."""
