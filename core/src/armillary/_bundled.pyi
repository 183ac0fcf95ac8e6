from armillary_distributions import *  # noqa: F403
from armillary_tables import Column as Column
from armillary_tables import Source as Source
from armillary_tables import add_flags as add_flags
from armillary_tables import sources as sources
