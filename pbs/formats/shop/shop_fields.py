"""The columns of each of a shop's tables, and the headers that they may have."""

from pbs.formats.tables.headers import MACHINE_SYNONYMS, Fields
from pbs.model.constraint import Kind
from pbs.model.machine import MACHINE_CONSTRAINTS

# The constraints of a machine that have a column in the table of machines.
MACHINE_COLUMNS = {name: declared for name, declared in MACHINE_CONSTRAINTS.items() if declared.kind is not Kind.TABLE}
# The fields of each kind of table.
SHOP_FIELDS = {
    "machines": Fields(
        {
            "machine": f"{MACHINE_SYNONYMS} name id",
            **{name: declared.synonyms for name, declared in MACHINE_COLUMNS.items()},
            "free_at": "freefrom availableat availablefrom | free available",
            "initial_family": "initialrecipe lastfamily lastrecipe currentfamily currentrecipe | initial",
            "hours": "workinghours weeklyhours openinghours | shifts shift calendar",
        },
        ("machine",),
    ),
    "families": Fields(
        {
            "family": "familyid recipe recipeid recipename | name id",
            "processing_time": "duration processtime proctime runtime | time",
            "capacity": "maxcapacity maxload | batchsize",
        },
        ("family",),
    ),
    "downtime": Fields(
        {
            "machine": MACHINE_SYNONYMS,
            "start": "starttime startdate begin | from",
            "end": "endtime enddate finish | to until",
        },
        ("machine", "start", "end"),
    ),
    "setups": Fields(
        {
            "from": "before fromfamily fromrecipe",
            "to": "after tofamily torecipe",
            "time": "setuptime duration",
            "cost": "setupcost",
            "machine": MACHINE_SYNONYMS,
        },
        ("from", "to"),
    ),
    "objective": Fields({"term": "objective", "factor": "weight"}, ("term", "factor")),
}
