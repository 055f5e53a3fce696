import sys

from mot_tracker.cli import main

sys.exit(main())
