"""Plan again from an earlier plan and today's instance.

``replan`` leads the work. ``remainder`` builds the instance that is left to solve, and ``repair`` a starting solution
for it. After the search, ``steady_plan`` and ``alignment`` bring the new plan close to the earlier one.
"""

__all__: list[str] = []
