import sys

from adjoint_amr.cli import main

sys.exit(main())
