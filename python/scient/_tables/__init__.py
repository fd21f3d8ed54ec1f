"""Users' tables, in and out, as specified in docs/files.md.

`files` turns text and workbooks into a `Table`, `frames` finds its header, and `designs`,
`readings`, `labels` and `samples` give it a meaning. Messages name the command line's flags.
"""
