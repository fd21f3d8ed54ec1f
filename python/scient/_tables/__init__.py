"""Users' tables, in and out, as specified in docs/files.md.

`files` turns bytes into a `Table` and `frames` finds its header. `designs`, `labels` and `samples`
give that a meaning. Readings go through `exports`, or `vcf` and `variants`, and end in `rounds`.
"""
