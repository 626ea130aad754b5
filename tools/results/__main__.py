import sys

from tools.results.command import main
from tools.results.sections import SECTIONS

sys.exit(main(SECTIONS, sys.argv[1:]))
