"""`python -m fe_rheo` is the command line."""

import sys

from fe_rheo.cli.entry import main

sys.exit(main())
