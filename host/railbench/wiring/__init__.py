"""A circuit, as data from which its tables, JSON and drawing all come.

An application has a function that returns a `Circuit` made of `parts`.
The pin check, the numbering of parts and the layout follow by themselves.
"""
