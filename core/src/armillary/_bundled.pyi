from armillary_distributions import *  # noqa: F403
