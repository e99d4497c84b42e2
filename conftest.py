"""Settings for the tests and the doctests alike."""

import os

# Nothing may download, here or in the scripts that the tests start.
os.environ["DINA_OFFLINE"] = "1"
