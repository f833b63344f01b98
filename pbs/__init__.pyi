# The public interface. A name that has been released stays here.
from .api.solve import lower_bound as lower_bound
from .api.solve import solve as solve
from .api.study import Study as Study
from .api.study import read_study as read_study
from .api.sweep import sweep as sweep
from .errors import InfeasibleError as InfeasibleError
from .errors import InputError as InputError
from .errors import RunError as RunError
from .formats.read_instance import read_instance as read_instance
from .formats.schedules.read_schedule import read_schedule as read_schedule
from .formats.write_instance import write_instance as write_instance
from .model.changes import Changes as Changes
from .model.checker import check as check
from .model.instance import Instance as Instance
from .model.job import Job as Job
from .model.machine import Machine as Machine
from .model.result import Result as Result
from .model.schedule import Batch as Batch
from .model.schedule import Schedule as Schedule
from .model.setup import Setup as Setup
from .model.verdict import Verdict as Verdict
from .model.violation import Violation as Violation
from .planning.export.gantt import write_gantt as write_gantt
from .planning.export.write_schedule import write_schedule as write_schedule
from .report.report import Report as Report
from .search.algorithm import Algorithm as Algorithm
from .search.parameters import parameter as parameter
from .search.search import Search as Search
from .suites.generator import generate as generate

__version__: str
