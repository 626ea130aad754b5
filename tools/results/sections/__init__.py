"""The page, from top to bottom.

To add a section, add a `Section` to one of these modules' lists, and run `tools/bench.sh NAME`.
"""

from tools.results.section import Section
from tools.results.sections import computer, contests, flights, navigation, real_data

SECTIONS = (
    Section(
        "results",
        "# Results",
        """Nothing has flown on hardware. Each section's last line says whether its figures are
        simulated, from real data or measured on a computer, and gives its `cyberpilot` commands.
        The papers' figures were flown, and are context, not a contest.

        `tools/bench.sh` writes this page from `tools/results/sections`, which takes hours.
        `tools/bench.sh SECTION…` measures only those again, and `--list` names them.""",
    ),
    *flights.SECTIONS,
    *navigation.SECTIONS,
    *contests.SECTIONS,
    *real_data.SECTIONS,
    *computer.SECTIONS,
)
