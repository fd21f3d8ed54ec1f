"""`python -m scient`"""

import sys

from scient._cli import main

if __name__ == "__main__":
    sys.exit(main())
