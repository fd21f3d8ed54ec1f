"""Readings among whatever else a file holds, in three steps.

Find: `plates`, `across` and `lists` each turn the tables of one form into a `Listing`, `finding`
runs them over every sheet, and `blocks` says which columns of a listing could be the readings.
Choose: `choosing` takes one block, or lists them. Join: `reading` puts it in the pools' order.
"""
