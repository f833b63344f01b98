"""The columns of each of a shop's tables, and the headers that they may have."""

from pbs.formats.tables.headers import MACHINE_SYNONYMS, Fields
from pbs.model.constraint import Kind
from pbs.model.machine import MACHINE_CONSTRAINTS

# The constraints of a machine that have a column in the table of machines.
MACHINE_COLUMNS = {name: declared for name, declared in MACHINE_CONSTRAINTS.items() if declared.kind is not Kind.TABLE}
_PERIOD_FIELDS = Fields(
    {
        "machine": f"{MACHINE_SYNONYMS} | machines",
        "start": "starttime startdate begin | from | downfrom fromdate datefrom startsat starts",
        "end": "endtime enddate finish | to until | downuntil todate dateto endsat ends",
        "duration": "length downtimeduration stopduration | downtime down repairtime dauer | days minutes mins min hrs",
        "hours": "weeklyhours weekly recurring recurringhours | recurrence repeats every pattern",
    },
    ("machine",),
    guessed=("machine",),
)
# The fields of each kind of table.
SHOP_FIELDS = {
    "machines": Fields(
        {
            "machine": f"{MACHINE_SYNONYMS} name id",
            **{name: declared.synonyms for name, declared in MACHINE_COLUMNS.items()},
            "free_at": "freefrom availableat availablefrom | free available",
            "initial_family": "initialrecipe lastfamily lastrecipe currentfamily currentrecipe | initial",
            # A header's last word "hours" is taken for its unit, so "Working hours" arrives here as "working".
            # These bare words may head something else, so each has a rank of its own, and its cells are looked at.
            "hours": "workinghours weeklyhours openinghours | shifts shift calendar "
            "| working | work | weekly | opening | open | operating | running | shiftpattern",
            "staffed_hours": "staffed | staffedshifts staffedtimes operatorshifts staffshifts "
            "| manned | attended | staffing | staff | operator | crew | loading",
        },
        ("machine",),
        guessed=("machine", "capacity", "speed"),
    ),
    "families": Fields(
        {
            "family": "familyid recipe recipeid recipename | name id",
            "processing_time": "duration processtime proctime runtime | time",
            "capacity": "maxcapacity maxload | batchsize",
        },
        ("family",),
        guessed=("family", "processing_time"),
    ),
    "downtime": _PERIOD_FIELDS,
    "unstaffed": _PERIOD_FIELDS,
    "holidays": Fields(
        {
            "date": "holidaydate dates closeddate closedon datum",
            "start": "startdate begin firstday fromdate datefrom | from first von",
            "end": "enddate finish lastday todate dateto | to until through last bis",
            "machine": f"{MACHINE_SYNONYMS} | machines",
        },
        (),
        guessed=("machine",),
    ),
    "setups": Fields(
        {
            "from": "before fromfamily fromrecipe",
            "to": "after tofamily torecipe",
            "time": "setuptime duration",
            "cost": "setupcost",
            "machine": MACHINE_SYNONYMS,
            "forbidden": "",
            "allowed": "",
        },
        ("from", "to"),
        guessed=("machine",),
    ),
    "objective": Fields({"term": "objective", "factor": "weight"}, ("term", "factor")),
}
