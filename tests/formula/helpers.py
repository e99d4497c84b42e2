from tests.helpers import study

DF = study()
