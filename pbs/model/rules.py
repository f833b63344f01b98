"""The names that ``Instance.rules`` can hold. A rule is a constraint or a term of the objective."""

from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import MACHINE_CONSTRAINTS
from pbs.model.plant_constraints import PLANT_CONSTRAINTS

CONSTRAINTS = MACHINE_CONSTRAINTS | JOB_CONSTRAINTS | PLANT_CONSTRAINTS
assert len(CONSTRAINTS) == len(MACHINE_CONSTRAINTS) + len(JOB_CONSTRAINTS) + len(PLANT_CONSTRAINTS), "a name is reused"
FORBIDDEN = "forbidden"  # the rule of an instance in which some set-up is forbidden; "setups" is then a rule too

# Never add to these. The content hash has a fixed layout for them, and a plug-in that does not say what it supports
# is taken to support exactly these, since it cannot know of later ones.
TERMS_OF_0_2_0 = ("tardiness", "late_jobs", "flow_time", "makespan", "run_time", "batches", "setup_cost")
RULES_OF_0_2_0 = (
    "capacity",
    "speed",
    "families",
    "downtime",
    "eligible_machines",
    "max_processing_time",
    "latest_start",
    "family_capacity",
    "setups",
    *TERMS_OF_0_2_0,
)
