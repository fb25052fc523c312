"""Each application's circuit, as data from which its tables, JSON and drawing all come.

To add an application, write a function that returns a `Circuit` made of `parts`, and name it in
`request.APPLICATIONS`. The pin check, the numbering of parts and the layout follow by themselves.
"""
