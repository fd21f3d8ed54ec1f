"""Prints as JSON what Kithairon reads in a pick list, and its errors. Runs in its environment."""

import contextlib
import json
import sys

import polars
from kithairon import Labware, PickList

# Of a plate's description, the checks use its role and its drop. The rest must only be there.
PLATE = """
    plateformat="STANDARD" manufacturer="" lotnumber="" partnumber="" rows="16" cols="24"
    a1offsety="899" centerspacingx="450" centerspacingy="450" plateheight="1440" skirtheight="250"
    wellwidth="370" welllength="370" wellcapacity="65" bottominset="2.5" centerwellposx="11.5"
    centerwellposy="7.5"
"""
LABWARE = Labware.from_xml_str(f"""
    <EchoLabware>
        <sourceplates>
            <plateinfo platetype="source" usage="SRC" dropvolume="2.5" {PLATE} />
        </sourceplates>
        <destinationplates>
            <plateinfo platetype="destination" usage="DEST" {PLATE} />
        </destinationplates>
    </EchoLabware>
""")

picks = PickList.read_csv_native(sys.argv[1])
# A user sets these in the Echo's software.
typed = picks.with_columns(
    polars.lit("source").alias("Source Plate Type"),
    polars.lit("destination").alias("Destination Plate Type"),
)
with contextlib.redirect_stdout(sys.stderr):
    errors, _ = typed.validate(labware=LABWARE, raise_on=False)
print(json.dumps({"errors": errors, "rows": picks.data.rows()}))
