import sys

from stopwise.cli import main

sys.exit(main())
